# Reading any fitted model, by asking it: for its coefficients, their covariance, its summary and its intervals.
# Python matches the tables of the summary to the coefficients, since it knows what their headings mean.

# The confint() of these classes is a profile likelihood, which takes far longer than the fit. They get Wald's limits.
PROFILED <- c("glm", "nls", "polr", "clm", "clmm", "merMod", "nlrob")

# Calls a generic function as the user's own code would, so that the user's methods are found. The methods of an S4
# class may belong to a generic function that only its package can see.
ask <- function(generic, fit, ...) {
  if (is.character(generic)) {
    package <- if (isS4(fit)) attr(class(fit), "package")
    home <- if (is.null(package)) asNamespace("stats") else if (isNamespaceLoaded(package)) asNamespace(package)
    generic <- get(generic, if (is.null(home)) globalenv() else home, mode = "function")
  }
  eval(as.call(list(generic, quote(fit), ...)), list(fit = fit), globalenv())
}

# As `ask`, but silently, and with the error as the answer if the model has none.
try_to_ask <- function(generic, fit, ...) {
  sink(nullfile())
  on.exit(sink())
  tryCatch(suppressMessages(ask(generic, fit, ...)), error = function(condition) {
    if (is_out_of_memory(conditionMessage(condition))) stop(condition) else condition
  })
}

failed <- function(answer) inherits(answer, "error")

# An S4 object's class() leaves out the classes that it extends.
classes_of <- function(x) if (isS4(x)) methods::is(x) else class(x)

# The place, among a model's classes, of the first that has its own S3 method; Inf if none has.
place_of_method <- function(generic, fit) {
  classes <- classes_of(fit)
  for (place in seq_along(classes)) {
    if (!is.null(utils::getS3method(generic, classes[place], optional = TRUE, envir = globalenv()))) return(place)
  }
  Inf
}

read_model <- function(fit, estimate = try_to_ask("coef", fit), limits = limits_of(fit), has_tests = TRUE) {
  if (failed(estimate)) estimate <- NULL
  if (is.data.frame(estimate)) return(as_table(estimate))
  covariance <- try_to_ask("vcov", fit)
  variances <- if (length(dim(covariance)) == 2) diag(as.matrix(covariance))
  estimate <- as_named_vector(estimate, names(variances))
  if (is.null(estimate)) refuse_class(fit)
  tables <- tables_in(try_to_ask("summary", fit))
  if (is.null(variances) && !any(grepl("err|s\\.?e\\b", unlist(lapply(tables, names)), ignore.case = TRUE))) {
    refuse_class(fit, if (failed(covariance)) paste0(", whose vcov() fails (", conditionMessage(covariance), ")"))
  }
  is_named <- any(names(estimate) %in% names(variances))
  if (!is_named && length(variances) != length(estimate)) variances <- NULL
  structure(model = TRUE, list(
    target = enc2utf8(names(estimate)), estimate = as.double(estimate),
    se = if (!is.null(variances)) sqrt(as.double(if (is_named) variances[names(estimate)] else variances)),
    limits = aligned_limits(limits, estimate), tables = tables, has_tests = has_tests,
    # A summary that a class has only inherited knows nothing of that class's own covariance.
    has_own_vcov = place_of_method("vcov", fit) < place_of_method("summary", fit) && !isS4(fit),
    has_converged = has_converged(fit)
  ))
}

# A model with several equations has a matrix of coefficients. Its covariance matrix shows how their names are joined.
as_named_vector <- function(estimate, known) {
  if (!is.numeric(estimate)) return(NULL)
  if (length(dim(estimate)) < 2) return(if (!is.null(names(estimate))) estimate)
  if (length(dim(estimate)) > 2 || is.null(rownames(estimate))) return(NULL)
  if (ncol(estimate) == 1 && setequal(rownames(estimate), known)) return(estimate[, 1])
  for (by_term in list(estimate, t(estimate))) {
    labels <- equation_terms(by_term)
    if (!anyDuplicated(labels) && setequal(labels, known)) return(structure(c(by_term), names = labels))
  }
  NULL
}

# The names of the entries of a matrix that has a row for each term and a column for each equation.
equation_terms <- function(x) paste(rep(colnames(x), each = nrow(x)), rownames(x), sep = ":")

# Every small table of numbers in a summary, at any depth that holds coefficients.
tables_in <- function(x, depth = 3) {
  if (is.data.frame(x) || (is.matrix(x) && is.numeric(x))) {
    is_candidate <- ncol(x) %in% 2:12 && !is.null(colnames(x)) && !identical(colnames(x), rownames(x))
    has_terms <- is.character(if (is.data.frame(x)) attr(x, "row.names") else rownames(x))
    return(if (is_candidate && has_terms) list(as_table(x)))
  }
  if (isS4(x) && !is.list(x)) x <- attributes(x)
  if (!is.list(x) || depth == 0 || failed(x)) return(NULL)
  x <- unclass(x)
  x[names(x) %in% c("data", "model", "x", "X", "residuals", "fitted", "fitted.values", "call")] <- NULL
  unlist(lapply(unname(x), tables_in, depth - 1), recursive = FALSE)
}

# A confint() that a class has only inherited may know nothing of its tests, and is marked so.
limits_of <- function(fit) {
  place <- place_of_method("confint", fit)
  if (isS4(fit) || place > length(class(fit)) || class(fit)[place] %in% PROFILED) return(NULL)
  limits <- try_to_ask("confint", fit, level = 0.95)
  if (failed(limits)) limits <- try_to_ask("confint", fit)
  if (!is.null(limits)) structure(limits, is_inherited = place > place_of_method("summary", fit))
}

# Limits count only if they are on the scale of the estimates.
aligned_limits <- function(limits, estimate) {
  if (length(dim(limits)) != 2 || ncol(limits) != 2) return(NULL)
  is_own <- !isTRUE(attr(limits, "is_inherited"))
  limits <- as.matrix(limits)
  rows <- if (is.null(rownames(limits))) seq_len(nrow(limits)) else match(names(estimate), rownames(limits))
  if (length(rows) != length(estimate) || all(is.na(rows))) return(NULL)
  lower <- as.double(limits[rows, 1])
  upper <- as.double(limits[rows, 2])
  if (any(lower > estimate | upper < estimate, na.rm = TRUE)) return(NULL)
  list(lower = lower, upper = upper, headings = colnames(limits), is_own = is_own)
}

# Most classes keep a logical flag. These keep a code, which is zero if all went well.
CONVERGENCE_CODES <- list(
  nnet = function(fit) fit$convergence,
  polr = function(fit) fit$convergence,
  Arima = function(fit) fit$code,
  geeglm = function(fit) fit$geese$error,
  gee = function(fit) fit$error,
  nls = function(fit) !c(fit$convInfo$isConv, TRUE)[1],
  clm = function(fit) any(fit$convergence$code < 0),
  clmm = function(fit) fit$optRes$convergence,
  negbin = function(fit) !is.null(fit$th.warn),
  glmmTMB = function(fit) c(fit$fit$convergence, isFALSE(fit$sdr$pdHess)),
  merMod = function(fit) c(fit@optinfo$conv$opt, fit@optinfo$conv$lme4$code < 0),
  summary.merMod = function(fit) c(fit$optinfo$conv$opt, fit$optinfo$conv$lme4$code < 0),
  mle = function(fit) fit@details$convergence,
  mle2 = function(fit) fit@details$convergence,
  maxim = function(fit) grepl("limit exceeded", fit$message),
  rms = function(fit) fit[["fail"]],
  vglm = function(fit) fit@iter >= fit@control$maxit
)

has_converged <- function(fit) {
  kind <- intersect(classes_of(fit), names(CONVERGENCE_CODES))
  if (length(kind) && any(CONVERGENCE_CODES[[kind[1]]](fit) != 0, na.rm = TRUE)) return(FALSE)
  flags <- if (is.list(fit)) unclass(fit)[c("converged", "convergence")]
  !any(vapply(flags, isFALSE, NA))
}

refuse_class <- function(x, reason = NULL, line = NULL) {
  usual <- "return list(target = c(estimate = ..., se = ..., df = ...)), or with lower, upper or p_value"
  refuse("simstudy does not read an R object of class ", class(x)[1], reason, ". Instead, ", c(line, usual)[1])
}
