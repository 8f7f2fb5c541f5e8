cox <- function(data) {
  fit <- survival::coxph(survival::Surv(time, died) ~ treated, data)
  list(theta = c(coef(fit), sqrt(vcov(fit))))
}
