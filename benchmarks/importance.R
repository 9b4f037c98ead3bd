# Fit every subset of the predictors with ordinal::clm. Print the CPU seconds that the fits took,
# and then each predictor's share of McKelvey-Zavoina's R2, by Shapley's formula.
suppressMessages(library(ordinal))
data <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
data$y <- ordered(data$y)
terms <- setdiff(names(data), "y")
subsets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), length(terms))))
formulas <- apply(subsets, 1, function(used) reformulate(c("1", terms[used]), "y"))

seconds <- system.time(slopes <- lapply(formulas, function(formula) clm(formula, data = data)$beta))

x <- model.matrix(y ~ ., data)
r2 <- sapply(slopes, function(beta) {
  eta <- x[, names(beta), drop = FALSE] %*% as.numeric(beta)
  variance <- mean((eta - mean(eta))^2)
  variance / (variance + pi^2 / 3)
})
shares <- sapply(seq_along(terms), function(j) {
  without <- which(!subsets[, j])
  weights <- 1 / (length(terms) * choose(length(terms) - 1, rowSums(subsets)[without]))
  sum(weights * (r2[without + 2^(j - 1)] - r2[without]))
})
cat(format(c(seconds[["user.self"]] + seconds[["sys.self"]], shares), digits = 15))
