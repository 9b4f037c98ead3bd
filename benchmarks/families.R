# The VGAM side of families.py. Arguments: a file of doubles, its number of columns, and a family.
args <- commandArgs(TRUE)
values <- readBin(args[1], "double", file.size(args[1]) / 8)
data <- as.data.frame(matrix(values, ncol = as.integer(args[2]), byrow = TRUE))
names(data) <- c("y", paste0("x", seq_len(ncol(data) - 1) - 1))
data$y <- factor(data$y, ordered = !startsWith(args[3], "multinomial"))
suppressMessages(library(VGAM))

times <- system.time({
  model <- vglm(y ~ ., eval(parse(text = args[3])), data)
  errors <- sqrt(diag(vcov(model)))
})
seconds <- times[["user.self"]] + times[["sys.self"]]
cat(sprintf('{"seconds": %.3f, "loglik": %.6f}\n', seconds, logLik(model)))
