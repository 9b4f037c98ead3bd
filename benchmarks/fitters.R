# Fit the data sets that fitters.py wrote, and print each fit's CPU seconds and log-likelihood.
suppressMessages({library(ordinal); library(MASS)})
folder <- commandArgs(trailingOnly = TRUE)[1]
link <- commandArgs(trailingOnly = TRUE)[2]
method <- c(probit = "probit", logit = "logistic")[[link]]

fitters <- list(
  clm = function(y, x) clm(y ~ x, link = link),
  # polr refuses two categories, so those go to glm.
  polr = function(y, x) if (nlevels(y) > 2) polr(y ~ x, method = method) else glm(y ~ x, binomial(link))
)
sets <- lapply(sort(list.files(folder, full.names = TRUE)), function(file) {
  data <- as.matrix(read.table(file))
  list(y = factor(data[, 1]), x = data[, -1])
})
for (fit in fitters) {
  invisible(fit(sets[[1]]$y, sets[[1]]$x))  # load and byte-compile before the clock starts
  time <- system.time(logliks <- sapply(sets, function(set) logLik(fit(set$y, set$x))))
  cat(time[["user.self"]] + time[["sys.self"]], format(logliks, digits = 15), "\n")
}
