# For each formula, what R's model functions work from: the response, the rows kept, the model
# matrix and the offset, and the last two for new rows. Arguments: the folder of the test's files.
library(splines)
center <- function(x) scale(x, scale = FALSE)

read <- function(name) {
  d <- read.csv(file.path(args[1], name), check.names = FALSE, na.strings = "")
  for (name in c("b", "bm")) d[[name]] <- d[[name]] == "True"
  d$f <- factor(d$f, c("low", "mid", "high"))
  d$o <- ordered(d$o, c("low", "mid", "high"))
  d$s <- factor(d$s)
  d$d <- as.Date(d$d)
  d
}

# The model matrix, with the offset as its last column.
coded <- function(terms, frame) {
  offset <- model.offset(frame)
  cbind(model.matrix(terms, frame), if (is.null(offset)) 0 else offset)
}

describe <- function(formula, fitted, new) {
  frame <- model.frame(as.formula(formula), fitted, drop.unused.levels = TRUE)
  terms <- delete.response(terms(frame))
  y <- model.response(frame)
  predicted <- function(rows) {
    levels <- .getXlevels(terms(frame), frame)
    coded(terms, model.frame(terms, rows, na.action = na.pass, xlev = levels))
  }
  # R computes mean(x) and the like anew on new rows. Then its rows depend on their company, and
  # only the fitted rows have a prediction to compare with.
  same <- function(a, b) isTRUE(all.equal(c(a), c(b)))
  fresh <- tryCatch({
    both <- predicted(rbind(fitted, new))
    alone <- predicted(new)
    if (same(both, rbind(predicted(fitted), alone))) alone
  }, error = function(error) NULL)
  list(
    rows = as.integer(rownames(frame)) - 1,
    response = if (is.matrix(y)) unclass(y) else as.integer(factor(y)) - 1,
    x = coded(terms(frame), frame),
    new = fresh
  )
}

fitted <- read("fitted.csv")
new <- read("new.csv")
for (line in strsplit(readLines(file.path(args[1], "formulas.tsv")), "\t")) {
  found <- tryCatch(
    suppressWarnings(describe(line[1], fitted[line[-1]], new[line[-1]])),
    error = function(error) list()
  )
  # One line a formula: each part's name, its number of rows, and its values by column.
  parts <- Filter(Negate(is.null), found)
  spelt <- vapply(parts, function(v) paste(c(NROW(v), sprintf("%.17g", v + 0)), collapse = " "), "")
  cat(paste(names(parts), gsub("NA", "nan", spelt), collapse = ";"), "\n", sep = "")
}
