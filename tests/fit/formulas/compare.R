# Compares the formulas of sketchls-fit with R's lm and fixest's feols. It needs R and fixest.
#
#   Rscript compare.R PROGRAM COUNT SEED   fits COUNT random formulas with both, and lists those
#                                          that differ
#   Rscript compare.R --pin                writes R's values anew into pinned.tsv, for the formulas
#                                          in its first column; run it in this folder
#
# The random formulas avoid the cases that docs/sketchls-fit.md lists as different from fixest.
suppressMessages(library(fixest))
invisible(Sys.setlocale("LC_COLLATE", "C"))
setFixest_notes(FALSE)

random_table <- function(rows) {
  draw <- function(levels) sample(rep_len(levels, rows))
  data.frame(y = round(rnorm(rows), 2), x = round(rnorm(rows), 2), z = round(runif(rows, 1, 9), 2),
             n = draw(c(-1, 2, 3, 10)), t = draw(0:1), l = draw(c(TRUE, FALSE)),
             g = draw(c("b", "a", "c")), h = draw(c("v", "u")), f = draw(paste0("f", 1:5)),
             w = draw(1:7))
}

agree <- function(a, b) length(a) == length(b) && isTRUE(all(abs(a - b) <= 1e-6 * (1 + abs(b))))

reference_fit <- function(formula, table, fresh, weighted = FALSE) suppressWarnings({
  weights <- if (weighted) table$w
  parsed <- as.formula(formula)
  if (grepl("\\bi\\(| \\| [a-z0-9^ +()]+$", formula)) {
    fit <- feols(parsed, table, weights = weights, vcov = "iid", fixef.tol = 1e-10)
    rows <- obs(fit)
    collinear <- length(fit$collin.var) > 0
    errors <- se(fit)
  } else {
    fit <- lm(parsed, table, weights = weights)
    rows <- as.integer(names(fitted(fit)))
    collinear <- anyNA(coef(fit))
    errors <- sqrt(diag(vcov(fit)))
  }
  # With i() or poly(), fixest's predictions may contradict its own fitted values.
  predicted <- function(rows) tryCatch(unname(predict(fit, rows)), error = function(e) NULL)
  half <- seq_len(length(rows) %/% 2)
  sound <- agree(predicted(table[rows[half], ]), fitted(fit)[half])
  list(coefficients = coef(fit), errors = errors, collinear = collinear, rows = rows,
       fitted = unname(fitted(fit)), predictions = if (sound) predicted(fresh))
})

# Spells the name of a coefficient so that the three programs agree.
plain_name <- function(names) vapply(names, USE.NAMES = FALSE, "", FUN = function(name) {
  name <- gsub("[ \"'\\\\]|::", "", tolower(name))
  name <- gsub("(as\\.)?factor\\(([a-z])\\)", "\\2", name)
  name <- gsub("relevel\\(([a-z]),[^)]*\\)", "\\1", name)
  paste(sort(strsplit(gsub("=", "", name), ":")[[1]]), collapse = ":")
})

json_object <- function(json, member) {
  body <- regmatches(json, regexec(paste0('"', member, '": \\{([^}]*)\\}'), json))[[1]][2]
  items <- regmatches(body, gregexpr('"[^"]*": [^,\n]*', body))[[1]]
  setNames(suppressWarnings(as.numeric(sub('.*": ', "", items))),
           plain_name(sub('": .*', "", items)))
}

pick <- function(...) sample(c(...), 1)

random_formula <- function() {
  uses_i <- runif(1) < 0.4
  effects <- pick(rep("", 8), " | f", " | f + n", " | g", " | f^h", " | 0", " | factor(n)")
  for_lm <- !uses_i && effects == ""
  numbers <- c("x", "z", "t", "log(z)", "I(x^2)", "I(x * z - 1)", "poly(x, 2)", "poly(log(z), 3)",
               "poly(x, 2, raw = TRUE)", "poly(z, 1)", "I(l * x)", "sin(pi * z / 4)",
               "as.numeric(g == 'b')")
  categories <- c("g", "h", "factor(n)", "as.factor(t)", "relevel(factor(g), ref = 'c')",
                  "relevel(factor(n), ref = '3')", "relevel(factor(n), 2)",
                  if (!uses_i) "l",
                  if (for_lm) c("I(x > 0)", "I(g == 'a')", "I(h != 'u' & z > 3)", "I(!l)",
                                "I(g %in% c('a', 'c') | x > 1)", "I(n %in% 2:3)"))
  term <- function() {
    repeat {
      atoms <- sample(c(numbers, categories), 3)
      if (for_lm || sum(startsWith(atoms, "poly")) < 2) break
    }
    sprintf(pick("%1$s", "%1$s", "%1$s", "%1$s:%2$s", "%1$s * %2$s", "%1$s / %2$s",
                 "%1$s %%in%% %2$s", "(%1$s + %2$s):%3$s", "(%1$s + %2$s) / %3$s",
                 "%1$s %%in%% (%2$s + %3$s)", "%1$s:%2$s:%3$s", "%1$s * %2$s - %2$s",
                 if (for_lm) "(%1$s + %2$s + %3$s)^2"),
            atoms[1], atoms[2], atoms[3])
  }
  i_term <- function() {
    levels <- pick("n", "n, ref = 2", "n, ref = -1", "n, ref = c(-1, 10)", "n, keep = 2:3", "g",
                   "g, ref = 'b'", "g, keep = c('a', 'c')", "factor(n), ref = 3")
    second <- pick("x", "t", "l", "h", "i.t", "log(z)", "factor(t)", "h, ref2 = 'u'",
                   "i.t, keep2 = 1")
    paired <- sub("(,|$)", paste0(", ", second, "\\1"), levels)
    pick(sprintf("i(%s)", c(levels, levels, paired, paired, paired, "n, 3", "n, x, 2",
                           "n, t, ref = TRUE")),
         sprintf("i(%s)%s", levels, c(":x", ":t", " * z", " * h")))
  }
  terms <- c(replicate(sample(1:2, 1) - uses_i, suppressWarnings(term())),
             if (uses_i) replicate(pick(1, 1, 2), i_term()))
  paste0(pick(rep("y", 6), "log(z + y^2)", "I(y > 0)", "I(f == 'f2')"), " ~ ",
         paste(sample(unlist(terms)), collapse = " + "),
         if (effects %in% c("", " | 0")) pick("", "", "", " - 1", " + 0"), effects)
}

verdict <- function(program, formula, table, fresh, weighted) {
  wanted <- tryCatch(reference_fit(formula, table, fresh, weighted), error = function(e) NULL)
  if (is.null(wanted)) return("R refuses it")
  json <- paste(collapse = "\n", suppressWarnings(system2(program, stdout = TRUE, stderr = TRUE, c(
    "t.csv --json --threads 1 --fitted f.csv --predict n.csv --predictions p.csv",
    if (weighted) "--weights w", "--formula", shQuote(formula)))))
  if (!startsWith(json, "{")) return(paste("DIFFERENT: refused:", sub("\n.*", "", json)))
  fitted <- read.csv("f.csv")$fitted
  if (!agree(which(!is.na(fitted)), wanted$rows)) return("DIFFERENT rows")
  if (!agree(fitted[wanted$rows], wanted$fitted)) return("DIFFERENT fitted values")
  if (wanted$collinear) return("same fitted values, with collinear columns in R")
  if (!is.null(wanted$predictions) && !agree(read.csv("p.csv")$predicted, wanted$predictions))
    return("DIFFERENT predictions")
  found <- json_object(json, "coefficients")
  terms <- plain_name(names(wanted$coefficients))
  errors <- json_object(json, "standard_errors")
  ours <- match(terms, names(found))
  # fixest has its own spelling of I(x^2), pi and a product with poly(), and may drop a column of
  # zeros without listing it as collinear.
  if (anyNA(ours) || anyDuplicated(ours))
    ours <- order(replace(found, is.na(errors), Inf))[rank(wanted$coefficients)]
  if (!agree(found[ours], wanted$coefficients)) return("DIFFERENT coefficients")
  if (!agree(errors[ours], wanted$errors)) return("DIFFERENT errors")
  if (is.null(wanted$predictions)) return("same coefficients and errors")
  "same coefficients, errors and predictions"
}

compare <- function(program, count) {
  force(program)
  setwd(tempdir())
  verdicts <- replicate(count, {
    table <- random_table(240)
    fresh <- random_table(30)
    table$y[3] <- table$t[5] <- NA
    write.csv(table, "t.csv", row.names = FALSE)
    write.csv(fresh, "n.csv", row.names = FALSE)
    formula <- random_formula()
    result <- verdict(program, formula, table, fresh, weighted = runif(1) < 0.2)
    if (startsWith(result, "DIFFERENT")) cat(result, ": ", formula, "\n", sep = "")
    result
  })
  print(as.matrix(table(verdicts)))
  quit(status = any(startsWith(verdicts, "DIFFERENT")))
}

pin <- function() {
  table <- read.csv("table.csv")
  fresh <- read.csv("new_rows.csv")
  listed <- function(values) paste(signif(values, 11), collapse = " ")
  lines <- vapply(sub("\t.*", "", readLines("pinned.tsv")[-1]), "", FUN = function(formula) {
    fit <- reference_fit(formula, table, fresh)
    stopifnot(!fit$collinear, length(fit$predictions) == nrow(fresh))
    paste(formula, listed(fit$coefficients), listed(fit$errors), listed(fit$predictions),
          sep = "\t")
  })
  writeLines(c("formula\tcoefficients\tstandard_errors\tpredictions", lines), "pinned.tsv")
}

arguments <- commandArgs(trailingOnly = TRUE)
if (identical(arguments, "--pin")) {
  pin()
} else {
  set.seed(as.integer(arguments[3]))
  compare(normalizePath(arguments[1]), as.integer(arguments[2]))
}
