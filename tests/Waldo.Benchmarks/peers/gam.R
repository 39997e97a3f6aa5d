# mgcv's fit of the coverage surface: thin plate splines with REML smoothness, as in the paper.
suppressMessages(library(mgcv))
arguments <- commandArgs(trailingOnly = TRUE)
if ("version" %in% arguments) {
  message(R.version.string, ", mgcv ", packageVersion("mgcv"))
  quit()
}

folder <- Sys.getenv("WALDO_BENCH_FOLDER")
rows <- read.csv(file.path(folder, "flags.csv"), header = FALSE)
formula <- if (ncol(rows) == 2) V2 ~ s(V1) else V3 ~ s(V1, V2)
control <- gam.control(nthreads = as.integer(arguments[1]))
times <- numeric(if ("once" %in% arguments) 1 else 3)
for (run in seq_along(times)) {
  times[run] <- system.time(fit <- gam(formula, binomial, rows, method = "REML", control = control))[["elapsed"]]
}
writeLines(format(fitted(fit), digits = 8), file.path(folder, "fitted.txt"))
cat("seconds", median(times), "\n")
