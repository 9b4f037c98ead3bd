# The R side of random_intercept.py. Arguments: the part (speed or peaks), and CSV files.
args <- commandArgs(TRUE)

if (args[1] == "speed") {
  data <- read.csv(args[2])
  data$y <- factor(data$y)
  data$judge <- factor(data$judge)
  library(ordinal)
  times <- system.time({
    model <- clmm(y ~ a + b + c + (1 | judge), data = data, link = "logit", nAGQ = 10)
    errors <- sqrt(diag(vcov(model)))
  })
  seconds <- times[["user.self"]] + times[["sys.self"]]
  cat(sprintf('{"seconds": %.3f, "loglik": %.6f}\n', seconds, logLik(model)))
} else {
  for (path in args[-1]) {
    data <- read.csv(path)
    formula <- reformulate(c(grep("^x", names(data), value = TRUE), "(1 | group)"), "y")
    model <- suppressMessages(suppressWarnings(
      lme4::glmer(formula, data, binomial, weights = count, nAGQ = 50)
    ))
    cat(sprintf("%.6f\n", logLik(model)))
  }
}
