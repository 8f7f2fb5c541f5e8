# What a file of R code depends on: the files that it sources or reads, and the packages that it loads.

BASE_PACKAGES <- c(
  "base", "compiler", "datasets", "graphics", "grDevices", "grid", "methods", "parallel", "splines", "stats", "stats4",
  "tcltk", "tools", "utils"
)
# A process that mclapply() forks lists what it sources in this file, since its variables end with it.
MAIN_PROCESS <- Sys.getpid()
SOURCED_IN_FORKS <- tempfile()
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

# Has each of some base functions call `note` first, with one of its own arguments.
watch <- function(names, argument, note) {
  for (name in names) {
    tracer <- bquote(if (!missing(.(argument))) .(note)(.(argument), .(name)))
    suppressMessages(trace(name, tracer, print = FALSE, where = baseenv()))
  }
}

# Runs a file's code. Returns it with all the code that it sourced, and names the other files that it read.
run_watched <- function(code) {
  began <- Sys.time()
  opened <- character()
  watch(c("source", "sys.source", "parse"), quote(file), note_source)
  watch(c("file", "gzfile"), quote(description), function(file, by) opened <<- c(opened, users_path(file)))
  collected <<- expression()
  evaluate(code)
  code <- c(code, collected)
  collected <<- NULL
  for (name in c("file", "gzfile")) suppressMessages(untrace(name, where = baseenv()))
  # A file that has changed meanwhile is the code's own output.
  inputs <- setdiff(opened, names(contents))
  list(code = code, inputs = inputs[utils::file_test("-f", inputs) & file.mtime(inputs) < began])
}

evaluate <- function(code) {
  set.seed(1)
  for (expression in code) eval(expression, globalenv())
}

# A file's absolute path, unless the file is R's own, a package's or a temporary one.
users_path <- function(file) {
  if (inherits(file, "connection")) file <- summary(file)$description
  if (!is.character(file) || length(file) != 1 || is.na(file) || !nzchar(file)) return(NULL)
  path <- file.path(normalizePath(dirname(file), "/", mustWork = FALSE), basename(file))
  path <- normalizePath(path, "/", mustWork = FALSE)
  others <- normalizePath(c(.libPaths(), R.home(), R.home("share"), tempdir(), "/proc", "/sys", "/etc"), "/", FALSE)
  if (!any(startsWith(path, paste0(others, "/")))) enc2utf8(path)
}

note_source <- function(file, by) {
  # Under Rscript the outermost source() is the first frame, where scripts look for their own path.
  if (by == "source") {
    is_source <- vapply(seq_len(sys.nframe()), function(frame) identical(sys.function(frame), source), NA)
    if (sum(is_source) == 1) assign("ofile", file, sys.frame(1))
  }
  path <- users_path(file)
  if (is.null(path)) return()
  is_there <- utils::file_test("-f", path)
  if (!is_there && !path %in% names(contents)) return()
  if (Sys.getpid() != MAIN_PROCESS) return(cat(path, "\n", sep = "", file = SOURCED_IN_FORKS, append = TRUE))
  # source() hands its own connection on to parse().
  if (!is.null(collected) && (by != "parse" || is.character(file))) collected <<- c(collected, parsed(path))
  content <- if (is_there) readBin(path, "raw", file.size(path)) else raw()
  if (!identical(content, contents[[path]])) {
    contents[[path]] <<- content
    unreported <<- c(unreported, structure(list(code_of(path)), names = path))
  }
}

new_sources <- function() {
  if (file.exists(SOURCED_IN_FORKS)) {
    for (path in unique(readLines(SOURCED_IN_FORKS))) note_source(path, "a fork")
    unlink(SOURCED_IN_FORKS)
  }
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
  is_qualified <- is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% c("::", ":::")
  if (is_qualified) return(as.character(code[[2]]))
  if (!(is.call(code) || is.expression(code) || is.pairlist(code))) return(NULL)
  unique(unlist(lapply(Filter(Negate(is.name), as.list(code)), packages_named)))
}
