# The model checks, written plainly from their definitions. `args` holds a CSV file and a link.
suppressMessages(library(ordinal))
d <- read.csv(args[1])
link <- args[2]
r <- max(d$y) + 1
d$f <- factor(d$y)
d$g <- factor(d$g)
ordered <- function(formula, ...) {
  clm(formula, data = d, link = link, control = list(gradTol = 1e-10), ...)
}
say <- function(name, statistic, df) {
  cat(name, statistic, df, pchisq(statistic, df, lower.tail = FALSE), "\n")
}
cdf <- switch(link, logit = plogis, probit = pnorm, cauchit = pcauchy,
  cloglog = function(z) 1 - exp(-exp(z)), loglog = function(z) exp(-exp(-z)))
X <- model.matrix(~ a + b + g, d)

if (r == 2) {
  refit <- function(extra) {
    glm(update(y ~ a + b + g + offset(o), extra), binomial(link), d, epsilon = 1e-14, maxit = 99)
  }
  fit <- refit(~.)
  P <- cbind(1 - fitted(fit), fitted(fit))
} else {
  refit <- function(extra) ordered(update(f ~ a + b + g + offset(o), extra))
  fit <- refit(~.)
  P <- t(apply(cdf(outer(-drop(X[, -1] %*% fit$beta) - d$o, fit$alpha, "+")), 1,
    function(below) diff(c(0, below, 1))))
}
Y <- model.matrix(~ f - 1, d)
score <- round(drop(P %*% seq_len(r)), 12)
ratio <- function(wider) 2 * as.numeric(logLik(wider) - logLik(fit))
pearson <- function(by) sum(rowsum(Y - P, by)^2 / rowsum(P, by))

d$tenth <- cut(score, c(-Inf, quantile(score, 1:10 / 10, type = 2)))
say("hosmer_lemeshow", pearson(d$tenth), 8 * (r - 1) + (r - 2))
say("lipsitz", ratio(refit(~ . + tenth)), 9)

half <- paste(d$g, score > ave(score, d$g, FUN = median))
df <- (2 * 3 - 1) * (r - 1) - 2 - 1
say("pulkstenis_robinson", pearson(half), df)
O <- rowsum(Y, half)
say("deviance", 2 * sum((O * log(O / rowsum(P, half)))[O > 0]), df)

cat("brier", if (r == 2) mean((d$y - P[, 2])^2) else mean(rowSums((Y - P)^2)), "\n")
cat("log_loss", -mean(log(rowSums(Y * P))), "\n")
cat("misclassification", mean(max.col(P, "first") != d$y + 1), "\n")

if (r > 2) {
  say("parallel_slopes", ratio(ordered(f ~ offset(o), nominal = ~ a + b + g)), 4 * (r - 2))

  # Binary fits of Y ≤ j. glm has no loglog link: that is its cloglog link for Y > j.
  side <- if (link == "loglog") -1 else 1
  family <- binomial(sub("^loglog", "cloglog", link))
  fits <- lapply(seq_len(r - 1), function(j) {
    glm(side * (j - 0.5 - d$y) > 0 ~ X - 1, family, offset = -side * d$o, epsilon = 1e-15)
  })
  gain <- sapply(fits, function(m) family$mu.eta(predict(m)) / family$variance(fitted(m)))
  below <- sapply(fits, function(m) if (side > 0) fitted(m) else 1 - fitted(m))
  cross <- function(j, l) {
    crossprod(X, X * gain[, j] * gain[, l] * below[, min(j, l)] * (1 - below[, max(j, l)]))
  }
  block <- function(j, l) (solve(cross(j, j)) %*% cross(j, l) %*% solve(cross(l, l)))[-1, -1]
  cuts <- seq_len(r - 1)
  V <- do.call(rbind, lapply(cuts, function(j) do.call(cbind, lapply(cuts, block, j = j))))
  slopes <- unlist(lapply(fits, function(m) coef(m)[-1]))
  wald <- function(name, columns) {
    D <- cbind(1, -diag(r - 2)) %x% diag(4)[columns, , drop = FALSE]
    say(name, t(D %*% slopes) %*% solve(D %*% V %*% t(D), D %*% slopes), nrow(D))
  }
  wald("brant", 1:4)
  wald("a", 1)
  wald("b", 2)
  wald("g", 3:4)
}
