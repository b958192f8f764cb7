# R's part of values.py: fixest, and glm with sandwich. The argument is the folder of the tables.
library(fixest)
setFixest_notes(FALSE)
tables <- commandArgs(trailingOnly = TRUE)[1]
for (package in c("stats", "fixest", "sandwich")) {
  writeLines(paste("#", package, packageVersion(package)))
}

show <- function(name, values) cat(name, paste0(paste(sprintf("%.14g", values), collapse = " "), "\n"))

show_fit <- function(name, formula, data, ...) {
  fit <- feols(formula, data, fixef.tol = 1e-11, fixef.iter = 1e6, fixef.rm = "singletons", ...)
  show(paste0(name, ".estimates"), coef(fit))
  show(paste0(name, ".errors"), se(fit))
  show(paste0(name, ".p"), pvalue(fit))
  show(paste0(name, ".fit"), c(nobs(fit), r2(fit, c("r2", "ar2"))))
  if (!is.null(fit$fixef_vars)) show(paste0(name, ".within"), r2(fit, "wr2"))
}

bikes <- read.csv(file.path(tables, "hour.csv"))
two <- cnt ~ temp + hum + windspeed | dteday + hr
show_fit("bikes.classical", two, bikes, vcov = "iid")
show_fit("bikes.HC1", two, bikes, vcov = "hetero")
show_fit("bikes.by_day", two, bikes, vcov = ~dteday)
show_fit("bikes.by_month", two, bikes, vcov = ~mnth)
show_fit("bikes.by_day_and_hour", two, bikes, vcov = ~ dteday + hr)
show_fit("bikes.weighted", two, bikes, vcov = ~dteday, weights = ~atemp)
show_fit("bikes.one", cnt ~ temp + hum + windspeed | hr, bikes, vcov = ~dteday)
show_fit("bikes.three", cnt ~ temp + hum + windspeed | dteday + hr + weathersit, bikes, vcov = ~hr)
show_fit("bikes.none", cnt ~ temp + hum + windspeed, bikes, vcov = ~ dteday + hr)

# So few clusters give negative eigenvalues, which fixest sets to zero.
suppressMessages(suppressWarnings({
  show_fit("bikes.few", cnt ~ temp + hum + windspeed, bikes, vcov = ~ yr + season)
  show_fit("bikes.few_absorbed", cnt ~ temp + hum + windspeed | hr, bikes, vcov = ~ yr + season)
}))

# These levels have singletons and several components, which fixest counts only if it is asked to.
houses <- read.csv(file.path(tables, "housing.csv"))
show_fit("places", median_house_value ~ housing_median_age + median_income | longitude + latitude,
         houses, vcov = "iid", ssc = ssc(K.exact = TRUE))

# Generalised linear models, on every seventh hour. A day then has so few rows that some are
# singletons, and many have the same outcome throughout.
rides <- bikes[seq(1, nrow(bikes), 7), ]
rides$quarter <- rides$hr %/% 6
rides$shift <- log(1 + rides$registered) / 4
rides$trust <- 0.5 + rides$atemp
families <- list(binomial = binomial(), Poisson = poisson(), gamma = Gamma("log"))
responses <- with(rides, list(binomial = as.numeric(6 * casual > cnt), Poisson = casual %/% 10, gamma = cnt))

# Both programs stop when the deviance settles, which leaves half the digits of the estimates, and
# both keep the weights of the step before. So each fit is started again from its own result.
converged <- function(fit_from) {
  fit <- fit_from(NULL)
  for (again in 1:100) {
    last <- fit
    fit <- fit_from(last)
    if (max(abs(coef(fit) - coef(last))) < 1e-12) return(fit)
  }
  stop("the estimates do not settle")
}

show_tests <- function(name, fit, covariance) {
  errors <- sqrt(diag(covariance))
  freedom <- if (fit$family$family == "Gamma") df.residual(fit) else Inf
  show(paste0(name, ".errors"), errors)
  show(paste0(name, ".p"), 2 * pt(-abs(coef(fit) / errors), freedom))
}

show_glm <- function(name, formula, data, family, weights = NULL, kinds = "HC1") {
  fit <- converged(function(last) {
    suppressWarnings(do.call(glm, list(formula, family, data, weights = weights, start = coef(last),
                                       epsilon = 1e-13)))
  })
  show(paste0(name, ".estimates"), coef(fit))
  show(paste0(name, ".fit"), c(deviance(fit), fit$null.deviance, summary(fit)$dispersion))
  show(paste0(name, ".means"), predict(fit, head(rides, 3), type = "response"))
  show_tests(paste0(name, ".classical"), fit, vcov(fit))
  for (kind in kinds) show_tests(paste0(name, ".", kind), fit, sandwich::vcovHC(fit, kind))
}

# By default fixest multiplies a classical covariance by (n - 1)/(n - k), which glm does not.
show_feglm <- function(name, formula, family, vcov, weights = NULL) {
  fit <- converged(function(last) {
    feglm(formula, rides, family, vcov = vcov, weights = weights, etastart = last$linear.predictors,
          ssc = ssc(K.adj = !identical(vcov, "iid")), fixef.rm = "perfect_fit", fixef.tol = 1e-11)
  })
  null <- converged(function(last) {
    suppressWarnings(glm(rides$y[obs(fit)] ~ 1, family, weights = fit$weights, offset = fit$offset,
                         start = coef(last)))
  })
  show(paste0(name, ".estimates"), coef(fit))
  show(paste0(name, ".errors"), se(fit))
  show(paste0(name, ".p"), pvalue(fit))
  show(paste0(name, ".fit"), c(deviance(fit), deviance(null), nobs(fit)))
  show(paste0(name, ".means"), head(fitted(fit), 3))
}

for (name in names(families)) {
  family <- families[[name]]
  rides$y <- responses[[name]]
  plain <- y ~ temp + hum + windspeed
  show_glm(paste0("glm.", name), plain, rides, family)
  show_glm(paste0("glm.weighted.", name), update(plain, ~ . + offset(shift)), rides, family,
           rides$trust, c("HC0", "HC1", "HC2", "HC3"))
  show_glm(paste0("glm.origin.", name), update(plain, ~ . - 1 + offset(shift)), rides, family)
  repeated <- rides[rep(seq_len(nrow(rides)), rides$weathersit), ]
  show_glm(paste0("glm.repeated.", name), plain, repeated, family, kinds = c("HC1", "HC3"))

  show_feglm(paste0("feglm.none.", name), plain, family, ~dteday)
  show_feglm(paste0("feglm.two_way.", name), plain, family, ~ dteday + hr)
  show_feglm(paste0("feglm.one.", name), y ~ temp + hum + windspeed | dteday, family, "iid")
  two <- y ~ temp + hum + windspeed | dteday + quarter
  show_feglm(paste0("feglm.two.", name), two, family, "hetero")
  show_feglm(paste0("feglm.weighted.", name), y ~ temp + hum + windspeed + offset(shift) | dteday + quarter,
             family, ~ dteday + hr, rides$trust)
  show_feglm(paste0("feglm.three.", name), y ~ temp + hum + windspeed | dteday + quarter + weathersit,
             family, ~mnth)
}
show_glm("glm.trials", casual / cnt ~ temp + hum + windspeed, rides, binomial(), rides$cnt, c("HC1", "HC3"))
