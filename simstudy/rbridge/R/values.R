# R's values on their way to Python, and from one R function to another.

PLAIN_TYPES <- c("double", "integer", "logical", "character")

serialized <- function(x) serialize(x, NULL, xdr = FALSE, version = 2)

# Stops with an error that Python shows as a mistake in the input.
refuse <- function(...) {
  stop(structure(list(message = paste0(...), call = NULL), class = c("simstudy_refusal", "error", "condition")))
}

# A value with only those attributes that Python understands. What it cannot take becomes a mark that names its class.
plain <- function(x) {
  if (is.null(x)) return(NULL)
  if (is.null(attributes(x)) && (is.numeric(x) || is.logical(x))) return(x)
  if (is.data.frame(x)) {
    rows <- attr(x, "row.names")
    return(structure(lapply(x, plain), table = TRUE, rows = if (is.character(rows)) enc2utf8(rows)))
  }
  if (is.factor(x)) {
    labels <- replace(levels(x), is.na(levels(x)), "<NA>")
    return(structure(as.integer(x), levels = enc2utf8(labels), ordered = is.ordered(x)))
  }
  if (inherits(x, "Date")) return(structure(as.double(x) * 86400, time = "date"))
  if (inherits(x, "difftime")) return(structure(as.double(x, units = "secs"), time = "difference"))
  if (inherits(x, "POSIXt")) {
    x <- as.POSIXct(x)
    return(structure(as.double(x), time = "instant", zone = c(attr(x, "tzone"), "")[1]))
  }
  if (is.list(x)) return(lapply(unclass(x), plain))
  if (!typeof(x) %in% PLAIN_TYPES || inherits(x, "integer64")) {
    return(structure(list(), unsupported = class(x)[1]))
  }
  labels <- if (length(dim(x)) < 2 && !is.null(names(x))) enc2utf8(replace(names(x), is.na(names(x)), ""))
  shape <- if (length(dim(x)) > 1) dim(x)
  attributes(x) <- NULL
  structure(if (is.character(x)) enc2utf8(x) else x, names = labels, dim = shape)
}

# A value twice over: exactly, for another R function, and plainly, for a Python one.
kept <- function(x) {
  is_table <- is.data.frame(x)
  matrices <- if (is_table) enc2utf8(names(x)[vapply(x, is.matrix, NA)])
  list(exact = serialized(x), plain = serialized(plain(x)), is_table = is_table, matrices = matrices)
}

# A data.table holds a pointer that no serialization keeps. Without it, a change by reference is silently lost.
revived <- function(x) {
  if (inherits(x, "data.table")) return(data.table::setalloccol(x))
  if (is.list(x) && !is.data.frame(x)) {
    classes <- oldClass(x)
    x <- unclass(x)
    for (place in which(vapply(x, is.list, NA))) x[[place]] <- revived(x[[place]])
    oldClass(x) <- classes
  }
  x
}

# What a generator or a setup returns. Each entry of a named list is kept apart.
drawn <- function(x) {
  if (is.list(x) && !is.object(x) && length(x) == 2 && is.null(names(x))) names(x) <- c("data", "truth")
  if (is.list(x) && !is.data.frame(x) && (length(x) == 0 || !is.null(names(x)))) {
    return(list(entries = lapply(unclass(x), kept)))
  }
  list(whole = kept(x))
}

# Data as an estimator gets them without `as_is`: as a data frame, or as a list of them if the lengths differ.
as_tables <- function(x) {
  if (!is.list(x)) {
    return(tables_by_length(structure(list(x), names = if (has_labels(x)) "0" else "value")))
  }
  if (is.null(names(x))) {
    if (!all(vapply(x, is.atomic, NA)) || length(unique(lengths(x))) != 1) refuse_to_reshape("an unnamed list")
    return(as_tables(if (length(x[[1]]) == 1) unname(unlist(x)) else unname(do.call(rbind, x))))
  }
  is_column <- vapply(x, function(own) is.atomic(own) && length(own) > 1 && !has_labels(own), NA)
  if (all(is_column) && length(unique(vapply(x, NROW, 1L))) == 1) return(frame_of(x))
  tables_by_length(x)
}

has_labels <- function(x) length(dim(x)) < 2 && !is.null(names(x))

tables_by_length <- function(entries) {
  is_table <- vapply(entries, is.data.frame, NA)
  columns <- list()
  for (name in names(entries)[!is_table]) {
    entry <- if (is.null(entries[[name]])) NA else entries[[name]]
    if (!is.atomic(entry) || length(dim(entry)) > 2) refuse_to_reshape(paste0(name, ", of class ", class(entry)[1]))
    if (is.matrix(entry)) {
      for (j in seq_len(ncol(entry))) columns[[paste0(name, "_", j)]] <- unclass(entry)[, j]
    } else {
      columns[[name]] <- entry
    }
  }
  samples <- lapply(unique(lengths(columns)), function(size) frame_of(columns[lengths(columns) == size]))
  names(samples) <- vapply(samples, function(sample) names(sample)[1], "")
  tables <- c(entries[is_table], samples)
  if (length(tables) == 1) tables[[1]] else tables
}

frame_of <- function(columns) {
  columns <- lapply(columns, function(column) {
    if (is.integer(column) && !is.object(column)) storage.mode(column) <- "double"
    if (is.matrix(column)) column else if (is.array(column)) as.vector(column) else unname(column)
  })
  structure(columns, class = "data.frame", row.names = c(NA, -NROW(columns[[1]])))
}

refuse_to_reshape <- function(what) {
  refuse(
    "the generator's data cannot be made into data frames, because of ", what, ". To pass them on as they are, write ",
    "simstudy.r(file, name, as_is=True) for the generator"
  )
}
