# Writes the files beside it. Run it in this folder, with the package haven installed.
trial <- data.frame(
  dose = c(0.5, 0, NA, -2),
  count = c(1L, NA, 3L, 4L),
  ill = c(TRUE, FALSE, NA, TRUE),
  site = c("zürich", NA, "lyon", "lyon"),
  arm = addNA(factor(c("b", "a", NA, "b"))),
  pain = ordered(c("severe", "mild", NA, "moderate"), c("mild", "moderate", "severe")),
  visit = as.Date(c("2024-01-13", NA, "1959-03-02", "2024-04-30")),
  moment = as.POSIXct(c("2024-01-13 08:30", NA, "1959-03-02 00:00", "2024-04-30 00:00"), "UTC")
)
haven::write_sas(trial[c("dose", "site", "visit", "moment")], "trial.sas7bdat")
system("xz -f trial.sas7bdat")
trial$answer <- haven::labelled_spss(c(1, 2, 9, 1), c(yes = 1, no = 2, refused = 9), na_values = 9)
trial$nested <- list(1, 1:2, 3, 4)
saveRDS(tibble::as_tibble(trial), "trial.rds")
saveRDS(trial, "ascii.rds", ascii = TRUE, version = 2, compress = "bzip2")
doses <- cbind(dose = c(1, 2, 3), age = c(4, 5, 6))
note <- "not a table"
save(trial, doses, note, file = "both.rda", compress = "xz")
