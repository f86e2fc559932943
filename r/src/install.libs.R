# colfold's library goes beside the package's own, which looks for it there.
libraries <- c(paste0("colfold", SHLIB_EXT), Sys.glob("native/libcolfold_c.*"))
folder <- file.path(R_PACKAGE_DIR, paste0("libs", R_ARCH))
dir.create(folder, recursive = TRUE, showWarnings = FALSE)
stopifnot(file.copy(libraries, folder, overwrite = TRUE))
