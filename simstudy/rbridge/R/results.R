# Reading what an estimator returns. A class has a reader here only if it needs more than `read_model` asks of it.

result_of <- function(x) {
  if (is.object(x)) {
    classes <- classes_of(x)
    kind <- classes[classes %in% names(READERS)]
    if (length(kind)) return(READERS[[kind[1]]](x))
    if (startsWith(class(x)[1], "summary.") && is.list(x)) return(read_summary(x))
    if (!is.data.frame(x) && (!is.atomic(x) || is.finite(place_of_method("vcov", x)))) return(read_model(x))
  }
  if (is.data.frame(x) || (is.matrix(x) && !is.null(colnames(x)))) return(as_table(x))
  if (length(x) == 2 && !is.null(attr(x, "conf.level"))) {
    return(tidy(lower = x[1], upper = x[2], level = attr(x, "conf.level")))
  }
  if (is.numeric(x) && length(attr(x, "SE")) == length(x) && length(x) > 0) {
    return(tidy(target = names(x), estimate = x, se = attr(x, "SE")))
  }
  if (is.list(x) && all(c("par", "convergence") %in% names(x))) {
    refuse("simstudy does not read the list that optim() returns. Instead, check its convergence and return its par")
  }
  if (is.list(x)) return(lapply(x, result_of))
  if (!is.null(x) && !typeof(x) %in% PLAIN_TYPES) refuse_class(x)
  plain(x)
}

# Numbers whose meanings are known. This runs for every fit, so it keeps to R's quickest functions.
tidy <- function(..., target = NULL) {
  columns <- list(...)
  columns <- lapply(columns[lengths(columns) > 0], as.double)
  if (!is.null(target)) columns$target <- enc2utf8(target)
  attr(columns, "tidy") <- TRUE
  columns
}

# A table whose headings Python is to read.
as_table <- function(x, ...) {
  rows <- if (is.data.frame(x)) attr(x, "row.names") else rownames(x)
  columns <- if (is.data.frame(x)) unclass(x) else lapply(seq_len(ncol(x)), function(j) unname(unclass(x)[, j]))
  columns <- lapply(columns, function(column) plain(if (is.factor(column)) as.character(column) else unname(column)))
  rows <- if (is.character(rows)) enc2utf8(trimws(rows))
  structure(columns, names = enc2utf8(colnames(x)), table = TRUE, rows = rows, ...)
}

joined <- function(columns) do.call(paste, c(unname(lapply(columns, as.character)), sep = ":"))

read_test <- function(test) {
  estimate <- test[["estimate"]]
  limits <- test[["conf.int"]]
  # The interval of a test of two means or two proportions is for their difference.
  if (length(estimate) == 2 && !is.null(limits) && all(grepl("^(mean|prop)", c(names(estimate), "")[1:2]))) {
    estimate <- estimate[1] - estimate[2]
  }
  if (length(estimate) != 1) estimate <- NULL
  if (length(test$p.value) > 1 || !length(limits) %in% c(0, 2)) refuse_class(test, ", which holds several tests")
  df <- unlist(test[["parameter"]])
  df <- df[grepl("df", names(df), ignore.case = TRUE)]
  tidy(
    estimate = estimate, se = if (!is.null(estimate)) test[["stderr"]], lower = limits[1], upper = limits[2],
    level = attr(limits, "conf.level"), p_value = test$p.value, df = if (length(df) == 1) df,
    df_num = if (length(df) == 2) df[1], df_denom = if (length(df) == 2) df[2],
    statistic = if (length(test[["statistic"]]) == 1) test[["statistic"]],
    null = if (length(test$null.value) == 1) test$null.value
  )
}

# The commonest models have summaries that follow from coef() and vcov(), and are read without them, which is quicker.
read_common_model <- function(fit) {
  kind <- class(fit)[1]
  family <- if (kind == "glm") fit$family$family
  is_common <- kind %in% c("lm", "aov", "coxph") || any(family == c("binomial", "poisson"))
  if (!is_common || exists(paste0("summary.", kind), globalenv(), inherits = FALSE)) return(read_model(fit))
  estimate <- ask(stats::coef, fit)
  if (length(estimate) == 0) return(list())
  variances <- diag(as.matrix(ask(stats::vcov, fit)))
  tidy(
    target = names(estimate), estimate = estimate,
    se = sqrt(if (is.null(names(variances))) variances else variances[names(estimate)]),
    df = if (kind %in% c("lm", "aov")) fit$df.residual, has_converged = !isFALSE(fit[["converged"]])
  )
}

read_several_responses <- function(fit) {
  if (is.null(colnames(fit$coefficients))) colnames(fit$coefficients) <- character(ncol(fit$coefficients))
  is_nameless <- !nzchar(colnames(fit$coefficients))
  colnames(fit$coefficients)[is_nameless] <- paste0("Y", which(is_nameless))
  estimate <- fit$coefficients
  tidy(
    target = equation_terms(estimate), estimate = estimate, se = sqrt(diag(ask(stats::vcov, fit))), df = fit$df.residual
  )
}

# A summary of a model stands for its table of coefficients.
read_summary <- function(x) {
  table <- try_to_ask("coef", x)
  if (length(dim(table)) != 2) table <- x[["p.table"]]
  if (length(dim(table)) != 2) refuse_class(x, line = "return the fitted model itself")
  as_table(table, has_converged = has_converged(x))
}

read_nlme <- function(fit) {
  is_mixed <- inherits(fit, "lme")
  if (inherits(fit, c("summary.lme", "summary.gls"))) return(as_table(fit$tTable))
  limits <- try_to_ask(nlme::intervals, fit, which = if (is_mixed) "fixed" else "coef")
  estimate <- ask(if (is_mixed) nlme::fixef else stats::coef, fit)
  read_model(fit, estimate, if (!failed(limits)) limits[[1]][, c("lower", "upper"), drop = FALSE])
}

# lme4 by itself declines to give p-values for a linear mixed model.
read_lme4 <- function(fit) {
  has_tests <- !inherits(fit, c("lmerMod", "nlmerMod")) || inherits(fit, "lmerModLmerTest")
  read_model(fit, lme4::fixef(fit), limits = NULL, has_tests = has_tests)
}

read_glmmtmb <- function(fit) {
  parts <- Filter(length, unclass(glmmTMB::fixef(fit))[c("cond", "zi")])
  if (!is.null(parts$zi)) names(parts$zi) <- paste0("zi:", names(parts$zi))
  read_model(fit, unlist(unname(parts)), limits = NULL)
}

read_meta_analysis <- function(fit) {
  df <- c(fit[["ddf"]], fit[["dfs"]], NA)[seq_len(max(1, length(fit[["ddf"]])))]
  tidy(
    target = c(rownames(fit$beta), names(fit$beta), "intrcpt")[seq_along(fit$beta)], estimate = fit$beta, se = fit$se,
    df = if (!all(is.na(df)) && !identical(fit$test, "z")) df, lower = fit$ci.lb, upper = fit$ci.ub,
    level = if (fit$level > 1) fit$level / 100 else 1 - fit$level, p_value = fit$pval
  )
}

read_survey_statistic <- function(x) {
  estimate <- ask(stats::coef, x)
  limits <- if (inherits(x, "svyciprop")) attr(x, "ci") else try_to_ask("confint", x)
  # These two keep the limits that they were asked for, under headings such as 5% and ci.5.
  headings <- if (inherits(x, "svyciprop")) names(limits) else if (inherits(x, "newsvyquantile")) colnames(x[[1]])[2:3]
  shares <- if (!is.null(headings)) as.double(gsub("^ci\\.|%", "", headings)) / 100
  limits <- if (!failed(limits)) matrix(limits, ncol = 2)
  is_complete <- NROW(limits) == length(estimate)
  tidy(
    target = names(estimate), estimate = estimate, se = unlist(survey::SE(x)),
    lower = if (is_complete) limits[, 1], upper = if (is_complete) limits[, 2], level = diff(shares)
  )
}

read_coeftest <- function(x) {
  table <- unclass(x)[, , drop = FALSE]
  df <- attr(x, "df")
  as_table(if (length(df) == 1 && df > 0) cbind(table, df = df) else table)
}

read_emmeans <- function(x) {
  if (isS4(x)) x <- summary(x, infer = c(TRUE, TRUE))
  labels <- intersect(c("model term", attr(x, "pri.vars"), attr(x, "by.vars")), names(x))
  level <- regmatches(attr(x, "mesg"), regexpr("(?<=Confidence level used: )[0-9.]+", attr(x, "mesg"), perl = TRUE))
  limits <- attr(x, "clNames")
  has_limits <- length(limits) == 2 && all(limits %in% names(x))
  is_joint <- "F.ratio" %in% names(x)
  tidy(
    target = if (length(labels)) joined(unclass(x)[labels]),
    estimate = if (!is_joint) x[[attr(x, "estName")]], se = x[["SE"]], df = x[["df"]], p_value = x[["p.value"]],
    lower = if (has_limits) x[[limits[1]]], upper = if (has_limits) x[[limits[2]]], level = level,
    null = x[["null"]], df_num = x[["df1"]], df_denom = x[["df2"]]
  )
}

read_multcomp <- function(x) {
  is_bare <- !inherits(x, c("summary.glht", "confint.glht"))
  test <- if (is_bare) summary(x)$test else x[["test"]]
  limits <- if (is_bare) stats::confint(x)$confint else x[["confint"]]
  if (inherits(test, "gtest")) return(tidy(p_value = test$pvalue))
  estimate <- stats::coef(x)
  tidy(
    target = names(estimate), estimate = estimate, se = sqrt(diag(stats::vcov(x))), df = if (any(x$df > 0)) x$df,
    p_value = if (is.null(test)) NA else test$pvalues, level = attr(limits, "conf.level"), null = x$rhs,
    lower = if (!is.null(limits)) limits[, "lwr"], upper = if (!is.null(limits)) limits[, "upr"]
  )
}

# The parameters have the names that coef() gives them. Those that the model fixes are left out.
read_lavaan <- function(x) {
  has_converged <- is.data.frame(x) || lavaan::lavInspect(x, "converged")
  if (isS4(x)) {
    x <- lavaan::parameterEstimates(x)
    names(x) <- sub("^ci\\.(lower|upper)$", "\\195", names(x))
  }
  if (is.null(x[["lhs"]])) return(as_table(x))
  block <- c(x[["block"]], x[["group"]], rep(1, nrow(x)))[seq_len(nrow(x))]
  suffix <- ifelse(block > 1, paste0(if (is.null(x[["level"]])) ".g" else ".l", block), "")
  term <- paste0(x$lhs, x$op, x$rhs, suffix)
  if (!is.null(x[["label"]])) {
    is_labelled <- nzchar(x$label) & !grepl("^\\.p[0-9]+\\.$", x$label)
    term[is_labelled] <- x$label[is_labelled]
  }
  is_free <- !duplicated(term) & !(if (is.null(x[["se"]])) FALSE else x$se %in% 0)
  numbers <- setdiff(names(x)[vapply(x, is.numeric, NA)], c("block", "group", "level", "exo"))
  table <- data.frame(term, unclass(x)[numbers], check.names = FALSE)[is_free, ]
  as_table(table, has_converged = has_converged)
}

read_anova <- function(x) {
  # In nlme's comparison of models, df counts the parameters.
  if (inherits(x, "anova.lme")) names(x)[names(x) == "df"] <- "npar"
  as_table(x, is_anova = TRUE)
}

read_anova_tables <- function(x) {
  tables <- lapply(unclass(x), function(own) if (is.data.frame(own)) read_anova(own) else result_of(own))
  if (length(tables) == 1) return(tables[[1]])
  structure(tables, names = trimws(sub("^ *(Response|Error:)", "", names(tables))))
}

read_tukey <- function(x) {
  lapply(unclass(x), function(table) {
    tidy(
      target = rownames(table), estimate = table[, "diff"], lower = table[, "lwr"], upper = table[, "upr"],
      level = attr(x, "conf.level"), p_value = table[, "p adj"]
    )
  })
}

read_pairwise_tests <- function(x) {
  is_tested <- lower.tri(x$p.value, diag = TRUE)
  pairs <- outer(rownames(x$p.value), colnames(x$p.value), paste, sep = "-")
  tidy(target = pairs[is_tested], p_value = x$p.value[is_tested])
}

read_bootstrap_interval <- function(x) {
  intervals <- unclass(x)[intersect(names(x), c("normal", "basic", "student", "percent", "bca"))]
  if (length(intervals) != 1 || nrow(intervals[[1]]) != 1) {
    refuse_class(x, " with several intervals", 'ask for one, as in boot.ci(b, type = "bca")')
  }
  row <- intervals[[1]][1, ]
  tidy(estimate = x$t0, lower = row[length(row) - 1], upper = row[length(row)], level = row[1])
}

refusing <- function(line) function(x) refuse_class(x, line = line)

READERS <- list(
  htest = read_test,
  lm = read_common_model, mlm = read_several_responses,
  coxph = read_common_model, coxph.null = function(x) list(),
  lme = read_nlme, gls = read_nlme, merMod = read_lme4, glmmTMB = read_glmmtmb,
  rma = read_meta_analysis,
  svystat = read_survey_statistic, svrepstat = read_survey_statistic, svyby = read_survey_statistic,
  svyratio = read_survey_statistic, svyciprop = read_survey_statistic, newsvyquantile = read_survey_statistic,
  coeftest = read_coeftest,
  mipo = function(x) as_table(summary(x, conf.int = TRUE)),
  MIresult = function(x) {
    tidy(target = names(x$coefficients), estimate = x$coefficients, se = sqrt(diag(as.matrix(x$variance))), df = x$df)
  },
  emmGrid = read_emmeans, summary_emm = read_emmeans, emm_list = function(x) lapply(unclass(x), result_of),
  glht = read_multcomp,
  lavaan = read_lavaan, lavaan.data.frame = read_lavaan,
  anova = read_anova, anova.lme = read_anova, summary.aov = read_anova_tables, summary.aovlist = read_anova_tables,
  aovlist = function(x) result_of(summary(x)), summary.manova = function(x) read_anova(x$stats),
  TukeyHSD = read_tukey, pairwise.htest = read_pairwise_tests, cox.zph = function(x) as_table(x$table),
  bootci = read_bootstrap_interval,
  "try-error" = function(x) stop(attr(x, "condition")), error = function(x) stop(x),
  mira = refusing("return mice::pool(fits)"),
  rq = refusing('return coef(summary(fit, se = "nid")), or with another of its kinds of SE'),
  glmnet = refusing("return coef(fit, s = lambda)[, 1]"),
  cv.glmnet = refusing('return coef(fit, s = "lambda.min")[, 1]'),
  boot = refusing('return boot.ci(b, type = "perc"), or list(target = c(estimate = b$t0[[1]], se = sd(b$t[, 1])))'),
  survdiff = refusing("return data.frame(p_value = pchisq(test$chisq, length(test$n) - 1, lower.tail = FALSE))")
)
