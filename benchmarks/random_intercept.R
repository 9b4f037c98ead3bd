# The ordinal::clmm side of random_intercept.py. Argument: a CSV file.
data <- read.csv(commandArgs(TRUE)[1])
data$y <- factor(data$y)
data$judge <- factor(data$judge)
library(ordinal)

times <- system.time({
  model <- clmm(y ~ a + b + c + (1 | judge), data = data, link = "logit", nAGQ = 10)
  errors <- sqrt(diag(vcov(model)))
})
seconds <- times[["user.self"]] + times[["sys.self"]]
cat(sprintf('{"seconds": %.3f, "loglik": %.6f}\n', seconds, logLik(model)))
