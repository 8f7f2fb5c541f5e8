# Answers simstudy's requests: to run a file of R code, and to call one of its functions.
# Everything here is local, so that it cannot clash with the user's names. It needs only base R.
local({
  requests <- file("stdin", "rb")
  answers <- file(commandArgs(trailingOnly = TRUE)[1], "wb", raw = TRUE)
  files <- list()
  set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion")
  kind_of_generator <- .Random.seed[1]

  # A value with only those attributes that Python understands.
  plain <- function(x) {
    if (is.null(x)) return(NULL)
    if (is.data.frame(x)) {
      rows <- attr(x, "row.names")
      return(structure(lapply(x, plain), table = TRUE, rows = if (is.character(rows)) enc2utf8(rows)))
    }
    if (is.factor(x)) return(structure(as.integer(x), levels = enc2utf8(levels(x)), ordered = is.ordered(x)))
    if (is.list(x)) return(lapply(x, plain))
    if (!(is.numeric(x) || is.logical(x) || is.character(x))) stop("simstudy cannot take an object of class ", class(x)[1])
    if (is.null(attributes(x)) && !is.character(x)) return(x)
    labels <- if (length(dim(x)) < 2) names(x)
    shape <- if (length(dim(x)) > 1) dim(x)
    x <- as.vector(unclass(x))
    structure(if (is.character(x)) enc2utf8(x) else x, names = labels, dim = shape)
  }

  # This runs for every fit, so it keeps to R's quickest functions.
  tidy <- function(..., target = NULL) {
    columns <- list(...)
    columns <- lapply(columns[lengths(columns) > 0], as.double)
    if (!is.null(target)) columns$target <- enc2utf8(target)
    attr(columns, "tidy") <- TRUE
    columns
  }

  from_test <- function(test) {
    estimate <- test$estimate
    limits <- test$conf.int
    # The interval of a two-sample test is for the difference.
    if (length(estimate) == 2 && !is.null(limits)) estimate <- estimate[1] - estimate[2]
    if (length(estimate) != 1) estimate <- NULL
    is_t <- identical(names(test$statistic), "t") && !is.null(test$stderr)
    tidy(
      estimate = estimate, se = if (!is.null(estimate)) test$stderr, df = if (is_t) test$parameter,
      lower = limits[1], upper = limits[2], level = attr(limits, "conf.level"), p_value = test$p.value,
      statistic = if (length(test$statistic) == 1) test$statistic
    )
  }

  from_model <- function(fit) {
    estimate <- tryCatch(stats::coef(fit), error = function(e) NULL)
    if (!is.numeric(estimate) || is.null(names(estimate))) {
      stop("the coef() of this ", class(fit)[1], " is no named vector: return a data frame with a row for each target")
    }
    variances <- diag(as.matrix(stats::vcov(fit)))
    se <- sqrt(if (is.null(names(variances))) variances[seq_along(estimate)] else variances[names(estimate)])
    has_known_dispersion <- inherits(fit, "glm") && grepl("^(binomial|poisson|Negative Binomial)", fit$family$family)
    uses_t <- inherits(fit, c("lm", "nls")) && !inherits(fit, "rlm") && !has_known_dispersion
    df <- if (uses_t) stats::df.residual(fit)
    p_value <- NULL
    if (!class(fit)[1] %in% c("lm", "glm", "coxph")) {
      # Any other model has its own tests, if its summary gives them.
      table <- tryCatch(stats::coef(summary(fit)), error = function(e) NULL)
      column <- grep("^(Pr\\(|p$|p.value$)", colnames(table))
      if (length(column) == 1 && all(names(estimate) %in% rownames(table))) p_value <- table[names(estimate), column]
    }
    tidy(target = names(estimate), estimate = estimate, se = se, df = df, p_value = p_value)
  }

  result_of <- function(x) {
    if (inherits(x, "htest")) return(from_test(x))
    if (is.matrix(x) && !is.null(colnames(x))) return(plain(as.data.frame(unclass(x)[, , drop = FALSE])))
    if (is.data.frame(x) || is.atomic(x) || is.null(x)) return(plain(x))
    if (is.object(x)) return(from_model(x))
    lapply(x, result_of)
  }

  packages_named <- function(code) {
    if (is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% c("::", ":::")) return(as.character(code[[2]]))
    if (!(is.call(code) || is.expression(code) || is.pairlist(code))) return(NULL)
    unique(unlist(lapply(Filter(Negate(is.name), as.list(code)), packages_named)))
  }

  run_file <- function(request) {
    setwd(request$folder)
    code <- parse(text = request$text, keep.source = FALSE, srcfile = request$path, encoding = "UTF-8")
    own <- new.env(parent = globalenv())
    # The files that this one sources are part of its code.
    own$source <- function(file, ...) {
      if (is.character(file)) code <<- c(code, parse(file, keep.source = FALSE))
      base::source(file, ...)
    }
    set.seed(1)
    for (expression in code) eval(expression, own)
    packages <- packages_named(code)
    # Loading a package takes long, and should not count against a fit's time limit.
    for (package in packages) requireNamespace(package, quietly = TRUE)
    # A long session need not keep every version of a file.
    files[names(files) == request$key] <<- NULL
    files[[request$key]] <<- own
    if (!exists(request$name, own, mode = "function")) {
      return(list(functions = setdiff(as.character(utils::lsf.str(own)), "source")))
    }
    text <- unlist(lapply(code, deparse, control = c("keepNA", "keepInteger", "digits17")))
    used <- Filter(function(package) grepl(paste0("\\b", package, "\\b"), paste(text, collapse = " ")), loadedNamespaces())
    used <- sort(Filter(function(package) !identical(utils::packageDescription(package)$Priority, "base"), used))
    list(
      code = enc2utf8(as.character(text)),
      arguments = as.character(names(formals(args(get(request$name, own, mode = "function"))))),
      version = as.character(getRversion()),
      packages = vapply(used, function(package) as.character(utils::packageVersion(package)), "")
    )
  }

  call_function <- function(request) {
    assign(".Random.seed", c(kind_of_generator, 624L, request$seed), globalenv())
    # The call names its arguments, so that a model's stored call does not hold a copy of the data.
    frame <- list2env(request$arguments, parent = files[[request$key]])
    keywords <- as.character(names(request$arguments))
    symbols <- lapply(keywords, as.name)
    keywords[keywords == ".data"] <- ""
    names(symbols) <- keywords
    value <- eval(as.call(c(as.name(request$name), symbols)), frame)
    if (request$is_estimator) result_of(value) else plain(value)
  }

  repeat {
    size <- readBin(requests, "integer")
    if (length(size) == 0) break
    request <- unserialize(readBin(requests, "raw", size))
    warnings <- character()
    answer <- tryCatch(
      withCallingHandlers(
        list(value = if (is.null(request$text)) call_function(request) else run_file(request)),
        warning = function(w) {
          warnings <<- union(warnings, conditionMessage(w))
          invokeRestart("muffleWarning")
        }
      ),
      error = function(e) {
        place <- conditionCall(e)
        list(error = enc2utf8(conditionMessage(e)), place = if (is.call(place)) deparse(place[[1]])[1])
      }
    )
    answer$warnings <- enc2utf8(warnings)
    bytes <- serialize(answer, NULL, xdr = FALSE, version = 2)
    flush(stdout())
    writeBin(c(writeBin(length(bytes), raw()), bytes), answers)
    flush(answers)
  }
})
