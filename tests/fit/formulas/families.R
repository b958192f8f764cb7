# Writes families.csv, which is table.csv with random responses, and into families.tsv what R's glm,
# sandwich and fixest make of it. Run it in this folder: Rscript families.R
suppressMessages({library(fixest); library(sandwich)})
invisible(Sys.setlocale("LC_COLLATE", "C"))
setFixest_notes(FALSE)
set.seed(1)

d <- read.csv("table.csv")[-1]
rows <- nrow(d)
d$count <- rpois(rows, d$z * exp(0.4 * d$x - 0.5))
d$rare <- ifelse(d$f == "f2", 0, d$count)
d$sick <- ifelse(runif(rows) < plogis(d$x), "yes", "no")
d$cost <- round(rgamma(rows, 3, 3 / exp(1 + 0.3 * d$x)), 2)
d$w <- sample(1:7, rows, replace = TRUE)
d$wins <- rbinom(rows, d$w, plogis(0.5 * d$x))
write.csv(d, "families.csv", row.names = FALSE, quote = FALSE)
d$sick <- factor(d$sick)
fresh <- read.csv("new_rows.csv")

# R stops on the deviance, which settles before the coefficients do, so each fit is started again.
by_glm <- function(formula, family, covariance = vcov, weighted = FALSE, data = d) {
  arguments <- list(formula, family, data, weights = if (weighted) data$w, epsilon = 1e-15)
  fit <- do.call(glm, arguments)
  for (again in 1:20) fit <- do.call(glm, c(arguments, list(start = coef(fit))))
  list(coef(fit), sqrt(diag(covariance(fit))), predict(fit, fresh, type = "response"),
       c(deviance(fit), fit$null.deviance, summary(fit)$dispersion, nobs(fit)))
}

by_fixest <- function(formula, family, vcov) {
  fit <- feglm(formula, d, family, vcov = vcov, glm.tol = 1e-12, fixef.tol = 1e-11)
  y <- as.numeric(eval(formula[[2]], d))[obs(fit)]
  constant <- glm.fit(rep(1, length(y)), y, offset = fit$offset, family = get(family)(),
                      control = list(epsilon = 1e-15))
  list(coef(fit), se(fit), predict(fit, fresh), c(deviance(fit), constant$deviance, 1, nobs(fit)))
}

robust <- function(type) function(fit) vcovHC(fit, type)
gamma <- Gamma("log")
repeated <- d[rep(seq_len(rows), d$w), ]
cases <- list(
  "poisson --formula 'count ~ x * g + offset(log(z))'" =
    by_glm(count ~ x * g + offset(log(z)), poisson),
  "poisson --formula 'count ~ offset(log(z))'" = by_glm(count ~ offset(log(z)), poisson),
  "poisson --response count --columns z,h --offset x --robust HC3" =
    by_glm(count ~ z + h + offset(x), poisson, robust("HC3")),
  "poisson --formula 'count ~ offset(t) + x - 1 + offset(log(z))' --weights w" =
    by_glm(count ~ offset(t) + x - 1 + offset(log(z)), poisson, weighted = TRUE),
  "poisson --formula 'count ~ x + h' --weights w --frequency-weights --robust" =
    by_glm(count ~ x + h, poisson, robust("HC1"), data = repeated),
  "poisson --formula 'count ~ x + h' --cluster f" = by_fixest(count ~ x + h, "poisson", ~f),
  "poisson --formula 'rare ~ x + offset(log(z)) | f + g' --cluster n" =
    by_fixest(rare ~ x + offset(log(z)) | f + g, "poisson", ~n),
  "binomial --formula 'sick ~ poly(x, 2) + h'" = by_glm(sick ~ poly(x, 2) + h, binomial),
  "binomial --formula 'sick ~ x + z | f' --robust" =
    by_fixest(sick == "yes" ~ x + z | f, "binomial", "hetero"),
  "binomial --formula 'count > 2 ~ x + z' --robust HC0" =
    by_glm(count > 2 ~ x + z, binomial, robust("HC0")),
  "binomial --formula 'wins / w ~ x + l' --weights w" =
    by_glm(cbind(wins, w - wins) ~ x + l, binomial),
  "gamma --formula 'cost ~ x + g + offset(log(z))' --weights w" =
    by_glm(cost ~ x + g + offset(log(z)), gamma, weighted = TRUE),
  "gamma --formula 'cost ~ x + z' --robust HC2" = by_glm(cost ~ x + z, gamma, robust("HC2")))

# The program counts rows, and not their repeats.
cases[[grep("frequency", names(cases))]][[4]][4] <- rows

joined <- function(values) paste(sub("NA", "nan", sprintf("%.12g", values)), collapse = " ")
lines <- vapply(cases, function(case) paste(vapply(case, joined, ""), collapse = "\t"), "")
writeLines(c("family\tcoefficients\terrors\tpredictions\tdeviance, null deviance, dispersion, rows",
             paste(names(cases), lines, sep = "\t")), "families.tsv")
