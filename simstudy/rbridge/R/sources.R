# What a file of R code depends on: the files that it sources, and the packages that it loads.

BASE_PACKAGES <- c(
  "base", "compiler", "datasets", "graphics", "grDevices", "grid", "methods", "parallel", "splines", "stats", "stats4",
  "tcltk", "tools", "utils"
)
# The content of each sourced file when it was last seen, and the code of those that Python has yet to hear of.
contents <- list()
unreported <- list()
# While the file itself runs: the code of all that it has sourced, in order.
collected <- NULL
packages_reported <- NULL

# Code and data are UTF-8 whatever the locale, so that a cluster's node reads them as a laptop does.
use_utf8 <- function() {
  for (locale in c("C.UTF-8", "en_US.UTF-8", "UTF-8", ".UTF-8")) {
    if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
  }
}

# R has parsed the code, so its comments and layout do not count.
deparsed <- function(code) {
  enc2utf8(as.character(unlist(lapply(code, deparse, control = c("keepNA", "keepInteger", "digits17")))))
}

# A file that R cannot parse, as in another encoding, counts byte by byte.
parsed <- function(path) {
  if (!file.exists(path)) return(expression())
  tryCatch(
    suppressWarnings(parse(text = readLines(path, warn = FALSE), keep.source = FALSE)),
    error = function(condition) as.expression(unname(tools::md5sum(path)))
  )
}

# A file's code as text that no option of the user's can alter.
code_of <- function(path) {
  usual <- options(scipen = 0, OutDec = ".")
  on.exit(options(usual))
  deparsed(parsed(path))
}

watch_sources <- function() {
  collected <<- expression()
  for (name in c("source", "sys.source", "parse")) {
    tracer <- bquote(if (!missing(file)) .(note_source)(file))
    suppressMessages(trace(name, tracer, print = FALSE, where = baseenv()))
  }
}

stop_collecting_code <- function() {
  on.exit(collected <<- NULL)
  collected
}

note_source <- function(file) {
  # source() hands its own connection to parse().
  if (inherits(file, "file") && !identical(topenv(parent.frame(2)), .BaseNamespaceEnv)) file <- summary(file)$description
  if (!is.character(file) || length(file) != 1 || is.na(file)) return()
  path <- normalizePath(file, "/", mustWork = FALSE)
  is_there <- utils::file_test("-f", path)
  if (!is_there && !path %in% names(contents)) return()
  if (any(startsWith(path, paste0(normalizePath(c(.libPaths(), R.home(), tempdir()), "/", FALSE), "/")))) return()
  if (!is.null(collected)) collected <<- c(collected, parsed(path))
  content <- if (is_there) readBin(path, "raw", file.size(path)) else raw()
  if (!identical(content, contents[[path]])) {
    contents[[path]] <<- content
    unreported <<- c(unreported, structure(list(code_of(path)), names = enc2utf8(path)))
  }
}

new_sources <- function() {
  found <- unreported
  unreported <<- list()
  if (length(found)) found
}

new_versions <- function() {
  loaded <- loadedNamespaces()
  if (length(loaded) == length(packages_reported)) return(NULL)
  packages <- sort(setdiff(loaded, c(packages_reported, BASE_PACKAGES)), method = "radix")
  packages_reported <<- loaded
  versions <- vapply(packages, function(package) as.character(package_version(getNamespaceVersion(package))), "")
  c(R = as.character(getRversion()), structure(versions, names = sprintf("R package %s", packages)))
}

# The packages that code names with `::`.
packages_named <- function(code) {
  if (is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% c("::", ":::")) return(as.character(code[[2]]))
  if (!(is.call(code) || is.expression(code) || is.pairlist(code))) return(NULL)
  unique(unlist(lapply(Filter(Negate(is.name), as.list(code)), packages_named)))
}
