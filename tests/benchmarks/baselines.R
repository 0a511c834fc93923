# Prints the CPU seconds of lme4::bootMer, or nothing without lme4. Arguments: a CSV file, a formula, the refits.
if (!suppressMessages(requireNamespace("lme4", quietly = TRUE))) quit()
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
factors <- names(data) != "y"
data[factors] <- lapply(data[factors], factor)
quietly <- function(work) suppressWarnings(suppressMessages(work))
fit <- quietly(lme4::lmer(as.formula(arguments[2]), data))
# What an interval needs from each refit: the mean, its variance and the variance components.
estimates <- function(refit) {
  c(lme4::fixef(refit), vcov(refit)[1, 1], sigma(refit)^2 * c(lme4::getME(refit, "theta")^2, 1))
}
invisible(quietly(lme4::bootMer(fit, estimates, nsim = 2, seed = 1)))
used <- system.time(quietly(lme4::bootMer(fit, estimates, nsim = as.integer(arguments[3]), seed = 1)))
cat(used[["user.self"]] + used[["sys.self"]])
