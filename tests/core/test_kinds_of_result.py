"""Every kind of result that is read, against what its own library reports.

Each row of `KINDS` has a fit, a target, and the library's own estimate, SE, degrees of freedom, limits and p-value for
it. A number that the library does not give is NA in R and NaN in Python, and must be missing from our row too. The
degrees of freedom are compared only where a row gives them. R's answers come from a plain Rscript of their own.
"""

import shutil
import subprocess
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from sklearn import linear_model
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.stats.multicomp import pairwise_tukeyhsd

import simstudy
from simstudy.core.results.returns import estimates_from
from simstudy.rbridge import process

NUMBERS = ["estimate", "se", "df", "lower", "upper", "p_value"]
NA, INF = np.nan, np.inf

rng = np.random.default_rng(24)
D = pd.DataFrame({"x": rng.normal(size=72), "w": rng.normal(size=72), "g": np.arange(72) // 6})
D["arm"] = np.tile(list("abc"), 24)
D["y"] = 0.4 * D.x + rng.normal(0, 1, 12)[D.g] + (D.arm == "c") + rng.normal(size=72)
D["case"], D["count"] = (D.y > 0.3).astype(int), rng.poisson(np.exp(0.7 + D.y / 3)) * (rng.random(72) < 0.8)
D["time"], D["grade"] = rng.exponential(np.exp(-D.x / 2)), np.digitize(D.y, [-0.3, 1])

R_DATA = """
set.seed(24)
d <- data.frame(x = rnorm(72), w = rnorm(72), g = rep(1:12, each = 6), arm = factor(rep(c("a", "b", "c"), 24)))
d$y <- 0.4 * d$x + rnorm(12)[d$g] + (d$arm == "c") + rnorm(72)
d$case <- as.integer(d$y > 0.3)
d$count <- rpois(72, exp(0.7 + d$y / 3)) * rbinom(72, 1, 0.8)
d$time <- rexp(72, exp(d$x / 2))
d$grade <- cut(d$y, c(-Inf, -0.3, 1, Inf), c("lo", "mid", "hi"), ordered_result = TRUE)
d$z <- d$x + rnorm(72)
studies <- data.frame(y = c(0.1, 0.9, 0.4, 0.7, -0.2), v = c(0.05, 0.1, 0.08, 0.2, 0.1), dose = c(1, 4, 2, 5, 1))
design <- function() survey::svydesign(~g, weights = ~I(1 + w^2), data = d)
incomplete <- transform(d[c("x", "y", "w")], x = replace(x, 1:15, NA))
imputed <- function() mice::mice(incomplete, 3, maxit = 1, printFlag = FALSE)
Surv <- function(...) survival::Surv(...)
"""
R_HELPERS = """
# From a table with the columns estimate, SE, statistic and p-value, and a table of limits.
usual <- function(table, limits, term = "x", df = NA) c(table[term, 1:2], df, limits[term, ], table[term, ncol(table)])
# Where the library has no interval of its own, or only a profile likelihood's, the limits are Wald's.
wald <- function(estimate, se, df = Inf, p = 2 * pt(-abs(estimate / se), df)) {
  c(estimate, se, df, estimate + qt(c(0.025, 0.975), df) * se, p)
}
wald_row <- function(table, term = "x", df = Inf) wald(table[term, 1], table[term, 2], df, table[term, ncol(table)])
test <- function(p, df = NA) c(NA, NA, df, NA, NA, p)
meta <- function(f, row = 1, df = Inf) with(coef(summary(f))[row, ], c(estimate, se, df, ci.lb, ci.ub, pval))
"""


class InR(NamedTuple):
    """`own` is R code in terms of the fit, `f`."""

    name: str
    packages: str
    fit: str
    target: str
    own: str


class InPython(NamedTuple):
    name: str
    fit: Callable
    target: str
    own: Callable


def usual(fit, term="x", df=NA):
    return [fit.params[term], fit.bse[term], df, *fit.conf_int().loc[term], fit.pvalues[term]]


def only_a_test(p_value, df=NA):
    return [NA, NA, df, NA, NA, p_value]


def only(estimate):
    return [estimate, NA, NA, NA, NA, NA]


def margin(fit, row=0):
    return [fit.margeff[row], fit.margeff_se[row], INF, *fit.conf_int()[row], fit.pvalues[row]]


def ols(formula="y ~ x"):
    return smf.ols(formula, D).fit()


def mixed(**keywords):
    return smf.mixedlm("y ~ x", D, groups="g", **keywords).fit()


def multinomial_margin(fit):
    """Its arrays have a row for each term and a column for each outcome."""
    estimate, se = fit.margeff[0, 2], fit.margeff_se[0, 2]
    return [estimate, se, INF, *stats.norm.interval(0.95, estimate, se), fit.pvalues[0, 2]]


def bootstrap():
    return stats.bootstrap([D.y.to_numpy()], np.mean, n_resamples=200, random_state=np.random.default_rng(1))


LM, SUMMARY = "lm(y ~ x, d)", "usual(coef(summary(f)), confint(f))"
LINEAR = "usual(coef(summary(lm(y ~ x, d))), confint(lm(y ~ x, d)), df = 70)"
LOGISTIC, WALD = "glm(case ~ x, binomial, d)", "wald_row(coef(summary(f)))"
LME, LMER = "nlme::lme(y ~ x, d, ~ 1 | g)", "lmerTest::lmer(y ~ x + (1 | g), d)"
SATTERTHWAITE = (
    f"with(lmerTest::contest1D({LMER}, 0:1, confint = TRUE), c(Estimate, `Std. Error`, df, lower, upper, `Pr(>|t|)`))"
)
COX, MEANS = "survival::coxph(Surv(time, case) ~ x, d, cluster = g)", 'emmeans::emmeans(lm(y ~ arm, d), "arm")'
ROBUST_COX = f"usual(coef(summary({COX}))[, c(1, 4, 6), drop = FALSE], confint({COX}))"
SEM = 'lavaan::sem("y ~ b * x; x ~ a * w; ab := a * b", d)'
LAVAAN = "with(subset(lavaan::parameterEstimates(f), {}), c(est, se, Inf, ci.lower, ci.upper, pvalue))"
HTEST = "c(f$estimate, NA, NA, f$conf.int, f$p.value)"

# fmt: off
KINDS = [
    InR("lm", "", LM, "x", LINEAR),
    InR("lm with an aliased term", "", "lm(y ~ w + I(2 * w) + x, d)", "x", SUMMARY),
    InR("summary of lm", "", f"summary({LM})", "x", LINEAR),
    InR("coefficient table", "", f"coef(summary({LM}))", "x", LINEAR),
    InR("a row of it", "", f'list(b = coef(summary({LM}))["x", ])', "b", LINEAR),
    InR("confint", "", f"confint({LM})", "x", 'c(NA, NA, NA, f["x", ], NA)'),
    InR("several responses", "", "lm(cbind(w, y) ~ x, d)", "y:x", LINEAR),
    InR("logistic glm", "", LOGISTIC, "x", "usual(coef(summary(f)), confint.default(f), df = Inf)"),
    InR("quasi-Poisson glm", "", "glm(count ~ x, quasipoisson, d)", "x", "wald_row(coef(summary(f)), df = 70)"),
    InR("glm with a fixed theta", "MASS", "glm(count ~ x, MASS::negative.binomial(2), d)", "x",
        'wald_row(coef(summary(f)), df = if ("t value" %in% colnames(coef(summary(f)))) 70 else Inf)'),
    InR("nls", "", "nls(time ~ a * exp(b * x), d, list(a = 1, b = 0))", "b", 'wald_row(coef(summary(f)), "b", 70)'),
    InR("arima", "", "arima(d$y, c(1, 0, 0))", "ar1", "wald(coef(f)[1], sqrt(f$var.coef[1, 1]))"),
    InR("Welch's test", "", "t.test(d$x, d$y)", "test",
        "c(-diff(f$estimate), f$stderr, f$parameter, f$conf.int, f$p.value)"),
    InR("one-sided t test", "", 't.test(d$y, mu = 1, alternative = "less")', "test",
        "c(f$estimate, f$stderr, 71, f$conf.int, f$p.value)"),
    InR("t test at 80%", "", "t.test(d$y, mu = 1, conf.level = 0.8)", "test",
        "c(f$estimate, f$stderr, 71, t.test(d$y)$conf.int, f$p.value)"),
    InR("one-sided t test at 80%", "", 't.test(d$y, conf.level = 0.8, alternative = "greater")', "test",
        "c(f$estimate, f$stderr, 71, NA, NA, f$p.value)"),
    InR("cor.test", "", "cor.test(d$x, d$y)", "test", HTEST),
    InR("fisher.test", "", "fisher.test(d$case, d$x > 0)", "test", HTEST),
    InR("wilcox.test", "", "wilcox.test(d$x, d$y, conf.int = TRUE)", "test", HTEST),
    InR("prop.test", "", "prop.test(c(15, 25), c(50, 50))", "test", "c(-0.2, NA, 1, f$conf.int, f$p.value)"),
    InR("chisq.test", "", "chisq.test(d$case, d$arm)", "test", "test(f$p.value, 2)"),
    InR("anova", "", "anova(lm(y ~ x + arm, d))", "arm", 'test(f["arm", "Pr(>F)"])'),
    InR("anova of two models", "", f"anova({LM}, lm(y ~ x + arm, d))", "test", "test(f[2, 6])"),
    InR("summary of aov", "", "summary(aov(y ~ x + arm, d))", "x", "test(f[[1]][1, 5])"),
    InR("aov with strata", "", "aov(y ~ arm + Error(factor(g)), d)", "arm", "test(summary(f)[[2]][[1]][1, 5])"),
    InR("drop1", "", f'drop1({LOGISTIC}, test = "LRT")', "x", 'test(f["x", "Pr(>Chi)"])'),
    InR("manova", "", "summary(manova(cbind(y, w) ~ arm, d))", "arm", 'test(f$stats["arm", "Pr(>F)"])'),
    InR("TukeyHSD", "", "TukeyHSD(aov(y ~ arm, d))", "c-a", 'c(f$arm["c-a", 1], NA, NA, f$arm["c-a", 2:4])'),
    InR("pairwise.t.test", "", "pairwise.t.test(d$y, d$arm)", "c-a", 'test(f$p.value["c", "a"])'),
    InR("boot.ci", "boot", 'boot::boot.ci(boot::boot(d$y, function(y, i) mean(y[i]), 200), type = "perc")', "test",
        "c(mean(d$y), NA, NA, f$percent[4:5], NA)"),
    InR("cox.zph", "survival", f"survival::cox.zph({COX})", "x", 'test(f$table["x", "p"], 1)'),
    InR("mle", "", "stats4::mle(function(m = 0) sum((d$y - m)^2) / 2)", "m",
        "wald(stats4::summary(f)@coef[1], stats4::summary(f)@coef[2])"),
    InR("mle2", "bbmle", "bbmle::mle2(y ~ dnorm(m, 1), list(m = 0), data = d)", "m",
        'wald_row(bbmle::summary(f)@coef, "m")'),
    InR("coxph", "survival", COX, "x", ROBUST_COX),
    InR("summary of coxph", "survival", f"summary({COX})", "x", ROBUST_COX),
    InR("survreg", "survival", "survival::survreg(Surv(time, case) ~ x, d)", "x",
        "usual(summary(f)$table, confint(f))"),
    InR("glm.nb", "MASS", "MASS::glm.nb(count ~ x, d)", "x", WALD),
    InR("dose.p", "MASS", f"MASS::dose.p({LOGISTIC})", "p = 0.5:", 'wald(c(f), c(attr(f, "SE")))'),
    InR("rlm", "MASS", "MASS::rlm(y ~ x, d)", "x", 'wald(coef(f)["x"], coef(summary(f))["x", 2])'),
    InR("polr", "MASS", "MASS::polr(grade ~ x, d, Hess = TRUE)", "x", 'wald(coef(f), coef(summary(f))["x", 2])'),
    InR("fitdistr", "MASS", 'MASS::fitdistr(d$y, "normal")', "sd", 'wald(f$estimate["sd"], f$sd["sd"])'),
    InR("multinom", "nnet", "nnet::multinom(arm ~ x + w, d, trace = FALSE)", "c:x",
        'wald(coef(f)["c", "x"], summary(f)$standard.errors["c", "x"])'),
    InR("gam", "mgcv", "mgcv::gam(y ~ x + s(w), data = d)", "x",
        "wald_row(summary(f)$p.table, df = summary(f)$residual.df)"),
    InR("gls", "nlme", "nlme::gls(y ~ x, d, nlme::corAR1())", "x",
        "usual(summary(f)$tTable, nlme::intervals(f)$coef[, -2], df = 70)"),
    InR("lme", "nlme", LME, "x", "usual(summary(f)$tTable, nlme::intervals(f)$fixed[, -2], df = 59)"),
    InR("lme by ML", "nlme", 'nlme::lme(y ~ x, d, ~ 1 | g, method = "ML")', "x",
        "usual(summary(f)$tTable, nlme::intervals(f)$fixed[, -2], df = 59)"),
    InR("table of lme", "nlme", f"summary({LME})$tTable", "x",
        f"usual(f, nlme::intervals({LME})$fixed[, -2], df = 59)"),
    InR("anova of lme", "nlme", f"anova({LME})", "x", 'test(f["x", "p-value"])'),
    InR("lmer", "lme4", "lme4::lmer(y ~ x + (1 | g), d)", "x",
        'c(coef(summary(f))["x", 1:2], Inf, confint(f, "x", method = "Wald"), NA)'),
    InR("glmer", "lme4", "lme4::glmer(case ~ x + (1 | g), d, binomial)", "x",
        'usual(coef(summary(f)), confint(f, method = "Wald"), df = Inf)'),
    InR("lmerTest", "lmerTest", LMER, "x", SATTERTHWAITE),
    InR("summary of lmerTest", "lmerTest", f"summary({LMER})", "x", SATTERTHWAITE),
    InR("anova of lmerTest", "lmerTest", f"anova({LMER})", "x", 'test(f["x", "Pr(>F)"])'),
    InR("glmmTMB", "glmmTMB", "glmmTMB::glmmTMB(count ~ x, d, poisson, ziformula = ~x)", "zi:x",
        'c(coef(summary(f))$zi["x", 1:2], Inf, confint(f)["zi.x", 1:2], coef(summary(f))$zi["x", 4])'),
    InR("rma", "metafor", "metafor::rma(y, v, data = studies)", "intrcpt", "meta(f)"),
    InR("Knapp-Hartung", "metafor", 'metafor::rma(y, v, mods = ~dose, data = studies, test = "knha")', "dose",
        "meta(f, 2, 3)"),
    InR("rma at 90%", "metafor", 'metafor::rma(y, v, data = studies, test = "knha", level = 90)', "intrcpt",
        'meta(metafor::rma(y, v, data = studies, test = "knha"), df = 4)'),
    InR("robust rma.mv", "metafor",
        "metafor::robust(metafor::rma.mv(y, 1, mods = ~x, random = ~ 1 | g, data = d), d$g)",
        "x", "meta(f, 2, 10)"),
    InR("rma.mh", "metafor", "metafor::rma.mh(ai = c(4, 6), n1i = c(30, 40), ci = c(9, 12), n2i = c(30, 41))",
        "intrcpt",
        "meta(f)"),
    InR("svyglm", "survey", "survey::svyglm(case ~ x, design(), family = quasibinomial)", "x",
        "usual(coef(summary(f)), confint(f), df = 10)"),
    InR("svymean", "survey", "survey::svymean(~ y + x, design())", "x",
        'c(coef(f)["x"], survey::SE(f)["x"], NA, confint(f)["x", ], NA)'),
    InR("svyby", "survey", "survey::svyby(~y, ~arm, design(), survey::svymean)", "b",
        'c(f["b", 2], f["b", 3], NA, confint(f)["b", ], NA)'),
    InR("svyratio", "survey", "survey::svyratio(~y, ~time, design())", "y/time",
        "c(f$ratio, sqrt(f$var), NA, confint(f), NA)"),
    InR("svyciprop", "survey", "survey::svyciprop(~case, design())", "case", "c(f, survey::SE(f), NA, confint(f), NA)"),
    InR("svyciprop at 90%", "survey", "survey::svyciprop(~case, design(), level = 0.9)", "case",
        "c(f, survey::SE(f), NA, NA, NA, NA)"),
    InR("svyquantile", "survey", "survey::svyquantile(~y, design(), 0.5)", "y",
        "c(f$y[c(1, 4)], NA, f$y[2:3], NA)"),
    InR("svyquantile at 90%", "survey", "survey::svyquantile(~y, design(), c(0.25, 0.5), alpha = 0.1)", "y.0.5",
        "c(f$y[2, c(1, 4)], NA, NA, NA, NA)"),
    InR("svyttest", "survey", "survey::svyttest(y ~ case, design())", "test",
        "c(f$estimate, NA, 10, f$conf.int, f$p.value)"),
    InR("geeglm", "geepack", "geepack::geeglm(y ~ x, id = g, data = d)", "x", WALD),
    InR("gee", "gee", "gee::gee(y ~ x, g, d)", "x", 'wald(coef(f)["x"], coef(summary(f))["x", "Robust S.E."])'),
    InR("coeftest", "lmtest sandwich", f"lmtest::coeftest({LM}, sandwich::vcovHC)", "x",
        "usual(f, confint(f), df = 70)"),
    InR("coeftest with z", "lmtest", f"lmtest::coeftest({LM}, df = Inf)", "x", "usual(f, confint(f), df = Inf)"),
    InR("lrtest", "lmtest", f"lmtest::lrtest({LM}, lm(y ~ x + w, d))", "test", "test(f[2, 5])"),
    InR("car's Anova", "car", "car::Anova(lm(y ~ x + arm, d), type = 3)", "arm", 'test(f["arm", 4])'),
    InR("pool", "mice", "mice::pool(with(imputed(), lm(y ~ x)))", "x",
        "unlist(summary(f, conf.int = TRUE)[2, c(2, 3, 5, 7, 8, 6)])"),
    InR("summary of pool", "mice", "summary(mice::pool(with(imputed(), lm(y ~ x))))", "x",
        "with(f[2, ], wald(estimate, std.error, df, p.value))"),
    InR("MIcombine", "mitools", "mitools::MIcombine(list(lm(y ~ x, d[1:50, ]), lm(y ~ x, d[20:72, ])))", "x",
        "{ s <- summary(f); c(s[2, 1], s[2, 2], f$df[2], s[2, 3], s[2, 4], wald(s[2, 1], s[2, 2], f$df[2])[6]) }"),
    InR("emmeans", "emmeans", MEANS, "b", "c(unlist(summary(f)[2, -1]), emmeans::test(f)$p.value[2])"),
    InR("Tukey's pairs", "emmeans", f"pairs({MEANS})", "a - c", "c(unlist(confint(f)[2, -1]), summary(f)$p.value[2])"),
    InR("their tests alone", "emmeans", f"summary(pairs({MEANS}))", "a - c",
        "c(unlist(f[2, 2:4]), NA, NA, f$p.value[2])"),
    InR("odds ratios", "emmeans", 'pairs(emmeans::emmeans(glm(case ~ arm, binomial, d), "arm", type = "response"))',
        "a / c", "c(unlist(confint(f)[2, -1]), summary(f)$p.value[2])"),
    InR("joint_tests", "emmeans", "emmeans::joint_tests(lm(y ~ arm + x, d))", "arm", "test(f$p.value[1])"),
    InR("glht", "multcomp", f'multcomp::glht({LM}, "x = 0")', "x", LINEAR),
    InR("lavaan", "lavaan", SEM, "y~~y", LAVAAN.format('lhs == "y" & rhs == "y"')),
    InR("an indirect effect", "lavaan", SEM, "ab", LAVAAN.format('label == "ab"')),
    InR("lavaan with groups", "lavaan", 'lavaan::sem("y ~ x", d, group = "arm", se = "robust")', "y~x.g2",
        LAVAAN.format('op == "~" & group == 2')),
    InR("zeroinfl", "pscl", "pscl::zeroinfl(count ~ x, d)", "zero_x",
        'c(coef(summary(f))$zero["x", 1:2], Inf, confint(f)["zero_x", ], coef(summary(f))$zero["x", 4])'),
    InR("systemfit", "systemfit", "systemfit::systemfit(list(a = y ~ x, b = w ~ z), 'SUR', data = d)", "a_x",
        'usual(coef(summary(f)), confint(f), "a_x", 70)'),
    InR("ivreg", "AER", "AER::ivreg(y ~ x | z, data = d)", "x", "wald_row(coef(summary(f)), df = 70)"),
    InR("plm", "plm", 'plm::plm(y ~ x, d, index = "g")', "x", "wald_row(coef(summary(f)), df = 59)"),
    InR("clm", "ordinal", "ordinal::clm(grade ~ x, data = d)", "x",
        'usual(coef(summary(f)), confint(f, type = "Wald"))'),
    InR("vglm", "VGAM", "VGAM::vglm(arm ~ x, VGAM::multinomial, d)", "x:2",
        'wald_row(VGAM::summaryvglm(f)@coef3, "x:2")'),
    InR("lmrob", "robustbase", "robustbase::lmrob(y ~ x, d)", "x", SUMMARY),
    InR("table of rq", "quantreg", 'coef(summary(quantreg::rq(y ~ x, data = d), se = "nid"))', "x",
        "wald_row(f, df = 70)"),
    InR("tidy lm", "broom", f"broom::tidy({LM})", "x", LINEAR),
    InR("tidy lm at 90%", "broom", f"broom::tidy({LM}, conf.int = TRUE, conf.level = 0.9)", "x", LINEAR),
    InR("tidy coxph", "broom survival", f"broom::tidy({COX})", "x", ROBUST_COX),
    InR("tidy odds ratios", "broom", f"broom::tidy({LOGISTIC}, exponentiate = TRUE)", "x",
        f'c(f$estimate[2], NA, NA, exp(confint.default({LOGISTIC})["x", ]), f$p.value[2])'),
    InR("tidy t test", "broom", "broom::tidy(t.test(d$x, d$y))", "test",
        "with(f, c(estimate, NA, parameter, conf.low, conf.high, p.value))"),
    InR("tidy multinom", "broom nnet", "broom::tidy(nnet::multinom(arm ~ x, d, trace = FALSE, Hess = TRUE))", "c:x",
        "with(f[4, ], wald(estimate, std.error, p = p.value))"),
    InPython("OLS", ols, "x", lambda f: usual(f, df=70)),
    InPython("clustered OLS", lambda: smf.ols("y ~ x", D).fit(cov_type="cluster", cov_kwds={"groups": D.g}, use_t=True),
             "x", lambda f: usual(f, df=11)),
    InPython("GLM", lambda: smf.glm("count ~ x", D, family=sm.families.Poisson()).fit(cov_type="HC0"), "x", usual),
    InPython("Logit", lambda: smf.logit("case ~ x", D).fit(disp=0), "x", lambda f: usual(f, df=INF)),
    InPython("NegativeBinomial", lambda: smf.negativebinomial("count ~ x", D).fit(disp=0), "x", usual),
    InPython("RLM", lambda: smf.rlm("y ~ x", D).fit(), "x", usual),
    InPython("QuantReg", lambda: smf.quantreg("y ~ x", D).fit(), "x", lambda f: usual(f, df=70)),
    InPython("GEE", lambda: smf.gee("y ~ x", "g", D).fit(), "x", usual),
    InPython("OrderedModel", lambda: OrderedModel(D.grade, D[["x"]]).fit(method="bfgs", disp=0), "x", usual),
    InPython("ARIMA", lambda: sm.tsa.ARIMA(D.y, order=(1, 0, 0)).fit(), "ar.L1", lambda f: usual(f, "ar.L1")),
    InPython("PHReg", lambda: smf.phreg("time ~ x", D, status=D.case).fit(), "x",
             lambda f: [f.params[0], f.bse[0], INF, *f.conf_int()[0], f.pvalues[0]]),
    InPython("MixedLM", mixed, "x", usual),
    InPython("its variance", mixed, "g Var", lambda f: [f.cov_re.iloc[0, 0], f.bse_re.iloc[0], NA, NA, NA, NA]),
    InPython("its covariance", lambda: mixed(re_formula="~x"), "g x x Cov",
             lambda f: [f.cov_re.iloc[0, 1], f.bse_re.iloc[1], NA, NA, NA, NA]),
    InPython("MNLogit", lambda: smf.mnlogit("grade ~ x + w", D).fit(disp=0), "2:x",
             lambda f: [f.params[1].x, f.bse[1].x, INF, *f.conf_int().loc[("2", "x")], f.pvalues[1].x]),
    InPython("VAR", lambda: sm.tsa.VAR(D[["x", "y"]]).fit(1), "y:L1.x", lambda f: [
        f.params.y["L1.x"], f.bse.y["L1.x"], INF, *stats.norm.interval(0.95, f.params.y["L1.x"], f.bse.y["L1.x"]),
        f.pvalues.y["L1.x"]]),
    InPython("elastic net", lambda: smf.ols("y ~ x", D).fit_regularized(alpha=0.1), "x", lambda f: only(f.params.x)),
    InPython("L1 Logit", lambda: smf.logit("case ~ x", D).fit_regularized(alpha=0.5, disp=0), "x", usual),
    InPython("marginal effects", lambda: smf.logit("case ~ x + w", D).fit(disp=0).get_margeff(), "x", margin),
    InPython("elasticities", lambda: smf.poisson("count ~ x", D).fit(disp=0).get_margeff(method="eyex"), "x", margin),
    InPython("multinomial margins", lambda: smf.mnlogit("grade ~ x + w", D).fit(disp=0).get_margeff(), "grade=2:x",
             multinomial_margin),
    InPython("t contrast", lambda: ols().t_test("x = 1"), "test",
             lambda f: [f.effect[0], f.sd.item(), 70, *f.conf_int()[0], f.pvalue.item()]),
    InPython("its table", lambda: ols().t_test("x = 0").summary_frame(), "c0", lambda f: usual(ols(), df=70)),
    InPython("its table at 90%", lambda: ols().t_test("x = 0").summary_frame(alpha=0.1), "c0", lambda f: usual(ols())),
    InPython("F contrast", lambda: ols().f_test("x = 0"), "test", lambda f: only_a_test(f.pvalue)),
    InPython("summary2", lambda: ols().summary2(alpha=0.1).tables[1], "x", lambda f: usual(ols(), df=70)),
    InPython("anova_lm", lambda: sm.stats.anova_lm(ols("y ~ x + arm"), typ=2), "arm",
             lambda f: only_a_test(f.loc["arm", "PR(>F)"])),
    InPython("anova_lm of two models", lambda: sm.stats.anova_lm(ols(), ols("y ~ x + arm")), "test",
             lambda f: only_a_test(f["Pr(>F)"][1])),
    InPython("wald_test_terms", lambda: ols("y ~ x + arm").wald_test_terms(scalar=False), "arm",
             lambda f: only_a_test(f.table.pvalue["arm"].item())),
    InPython("a test with a null value", lambda: sm.stats.test_proportions_2indep(12, 30, 6, 30), "test",
             lambda f: only_a_test(f.pvalue)),
    InPython("pairwise_tukeyhsd", lambda: pairwise_tukeyhsd(D.y, D.arm), "c-a",
             lambda f: [D.y[D.arm == "c"].mean() - D.y[D.arm == "a"].mean(), NA, NA, *f.confint[1], f.pvalues[1]]),
    InPython("prediction", lambda: ols().get_prediction({"x": [1]}).summary_frame(), "test",
             lambda f: [*f.iloc[0, :2], NA, *f.iloc[0, 2:4], NA]),
    InPython("prediction at 80%", lambda: ols().get_prediction({"x": [1]}).summary_frame(alpha=0.2), "test",
             lambda f: [*f.iloc[0, :2], 70, *ols().get_prediction({"x": [1]}).conf_int()[0],
                        ols().t_test([1, 1]).pvalue.item()]),
    InPython("ttest_ind", lambda: stats.ttest_ind(D.x, D.y, equal_var=False, alternative="less"), "test", lambda f: [
        D.x.mean() - D.y.mean(), np.hypot(D.x.sem(), D.y.sem()), f.df, *f.confidence_interval(), f.pvalue]),
    InPython("ttest_1samp", lambda: stats.ttest_1samp(D.y, 1), "test",
             lambda f: [D.y.mean(), D.y.sem(), 71, *f.confidence_interval(), f.pvalue]),
    InPython("its interval", lambda: stats.ttest_1samp(D.y, 1).confidence_interval(), "test",
             lambda f: [NA, NA, NA, *f, NA]),
    InPython("binomtest", lambda: stats.binomtest(3, 20), "test",
             lambda f: [0.15, NA, NA, *f.proportion_ci(), f.pvalue]),
    InPython("pearsonr", lambda: stats.pearsonr(D.x, D.y), "test",
             lambda f: [f.statistic, NA, NA, *f.confidence_interval(), f.pvalue]),
    InPython("spearmanr", lambda: stats.spearmanr(D.x, D.y), "test", lambda f: [f.statistic, NA, NA, NA, NA, f.pvalue]),
    InPython("mannwhitneyu", lambda: stats.mannwhitneyu(D.x, D.y), "test", lambda f: only_a_test(f.pvalue)),
    InPython("chi2_contingency", lambda: stats.chi2_contingency(pd.crosstab(D.case, D.arm)), "test",
             lambda f: only_a_test(f.pvalue, 2)),
    InPython("quantile_test", lambda: stats.quantile_test(D.time), "test",
             lambda f: [NA, NA, NA, *f.confidence_interval(), f.pvalue]),
    InPython("linregress", lambda: stats.linregress(D.x, D.y), "slope", lambda f: usual(ols(), df=70)),
    InPython("one-sided linregress", lambda: stats.linregress(D.x, D.y, alternative="less"), "slope",
             lambda f: [f.slope, f.stderr, 70, NA, NA, f.pvalue]),
    InPython("theilslopes", lambda: stats.theilslopes(D.y, D.x), "slope",
             lambda f: [f.slope, NA, NA, f.low_slope, f.high_slope, NA]),
    InPython("tukey_hsd", lambda: stats.tukey_hsd(D.x, D.y, D.w), "b[0,1]", lambda f: [
        D.x.mean() - D.y.mean(), NA, NA, f.confidence_interval().low[0, 1], f.confidence_interval().high[0, 1],
        f.pvalue[0, 1]]),
    InPython("one-sided dunnett", lambda: stats.dunnett(D.y, control=D.x, alternative="greater"), "test",
             lambda f: [D.y.mean() - D.x.mean(), NA, NA, f.confidence_interval().low[0], INF, f.pvalue[0]]),
    InPython("odds_ratio", lambda: stats.contingency.odds_ratio([[7, 15], [12, 6]]), "test",
             lambda f: [f.statistic, NA, NA, *f.confidence_interval(), NA]),
    InPython("relative_risk", lambda: stats.contingency.relative_risk(7, 22, 12, 18), "test",
             lambda f: [f.relative_risk, NA, NA, *f.confidence_interval(), NA]),
    InPython("bootstrap", bootstrap, "test", lambda f: [NA, f.standard_error, NA, *f.confidence_interval, NA]),
    InPython("LinearRegression", lambda: linear_model.LinearRegression().fit(D[["x"]], D.y), "intercept",
             lambda f: only(ols().params.Intercept)),
    InPython("Lasso", lambda: linear_model.Lasso(0.1).fit(D[["w", "x"]].to_numpy(), D.y), "b[1]",
             lambda f: only(f.coef_[1])),
    InPython("LogisticRegression", lambda: linear_model.LogisticRegression().fit(D[["w", "x"]], D.case), "x",
             lambda f: only(f.coef_[0, 1])),
    InPython("with three classes", lambda: linear_model.LogisticRegression().fit(D[["w", "x"]], D.arm), "c:w",
             lambda f: only(f.coef_[2, 0])),
    InPython("polars", lambda: pl.DataFrame({"term": ["w", "x"], "estimate": [1, 2], "se": [None, 0.5], "df": 9}), "x",
             lambda f: [2, 0.5, 9, *stats.t.interval(0.95, 9, 2, 0.5), 2 * stats.t.sf(4, 9)]),
]
# fmt: on
R_KINDS = [kind for kind in KINDS if isinstance(kind, InR)]


@pytest.fixture(scope="module")
def in_r(needs, tmp_path_factory):
    """The file with each R fit as a function, and R's own answers for those whose packages are installed."""
    needs(shutil.which("Rscript"), "R")
    file = tmp_path_factory.mktemp("kinds") / "kinds.R"
    fits = ",\n".join(f'"{kind.name}" = function() {kind.fit}' for kind in R_KINDS)
    file.write_text(f"{R_DATA}\nfits <- list({fits})\nfit <- function(data, name) {{ set.seed(1); fits[[name]]() }}\n")
    script = [f'source("{file.as_posix()}")', R_HELPERS]
    for kind in R_KINDS:
        script.append(
            f'if (all(nzchar(sapply(scan(text = "base {kind.packages}", what = "", quiet = TRUE), function(p) '
            f'system.file(package = p))))) {{ f <- fit(NULL, "{kind.name}"); own <- as.double(unlist({kind.own})); '
            f'cat("\\nOWN|{kind.name}|", sprintf("%.17g", replace(own, is.na(own), NaN)), "\\n", sep = " ") }}'
        )
    with subprocess.Popen(["Rscript", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rscript:
        lines = rscript.communicate("\n".join(script))[0].splitlines()
    assert rscript.returncode == 0
    own = [line.split("|")[1:] for line in lines if line.startswith("OWN|")]
    yield simstudy.r(file, "fit"), {name: list(map(float, numbers.split())) for name, numbers in own}
    process.close()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.name)
def test_a_result_has_its_librarys_own_numbers(kind, request, needs):
    if isinstance(kind, InR):
        fit, answers = request.getfixturevalue("in_r")
        needs(kind.name in answers, f"R package {kind.packages}")
        result, own = fit(np.zeros(1), name=kind.name), answers[kind.name]
    else:
        result = kind.fit()
        own = kind.own(result)
    row = estimates_from(result, {}).to_frame().set_index("target").loc[kind.target]
    expected = {name: value for name, value in zip(NUMBERS, own, strict=True) if name != "df" or not np.isnan(value)}
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-6, abs=0, nan_ok=True)
    assert row["status"] == "ok"
