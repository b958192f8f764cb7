# fixest's part of values.py. The argument is the folder of the tables.
library(fixest)
setFixest_notes(FALSE)
tables <- commandArgs(trailingOnly = TRUE)[1]
cat("# fixest", format(packageVersion("fixest")), "\n")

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
