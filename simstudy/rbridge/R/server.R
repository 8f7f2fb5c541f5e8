# Answers simstudy's requests: to run one file of R code, and to call its functions.
# The global environment belongs to that file, so everything here is local. It needs only R's base packages.
local(envir = new.env(parent = .BaseNamespaceEnv), {
  address <- strsplit(Sys.getenv("SIMSTUDY_R_ADDRESS"), " ")[[1]]
  for (part in c("values.R", "sources.R", "models.R", "results.R")) {
    sys.source(file.path(Sys.getenv("SIMSTUDY_R_FOLDER"), part), environment(), keep.source = FALSE)
  }
  Sys.unsetenv(c("SIMSTUDY_R_ADDRESS", "SIMSTUDY_R_FOLDER"))
  use_utf8()
  set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion")
  kind_of_generator <- get(".Random.seed", globalenv())[1]

  connect <- function() {
    month <- 30 * 24 * 3600
    link <- socketConnection("127.0.0.1", as.integer(address[1]), blocking = TRUE, open = "r+b", timeout = month)
    writeBin(c(charToRaw(address[2]), writeBin(Sys.getpid(), raw())), link)
    link
  }

  # The user's code may have closed every connection, and another may have been given this one's number.
  is_open <- function(link) {
    link %in% getAllConnections() && identical(attr(getConnection(link), "conn_id"), attr(link, "conn_id"))
  }

  file_code <- file_functions <- NULL
  run_file <- function(request) {
    setwd(request$folder)
    file_code <<- parse(text = request$text, keep.source = FALSE, srcfile = request$path, encoding = "UTF-8")
    # A script may look for its own path or its arguments, as it would find them under Rscript.
    arguments <- c(commandArgs()[1], "--no-echo", "--no-restore", paste0("--file=", request$path))
    own_arguments <- function(trailingOnly = FALSE) if (trailingOnly) character() else arguments
    attach(list(commandArgs = own_arguments), name = "simstudy", warn.conflicts = FALSE)
    used <- run_watched(file_code)
    # Loading a package takes long, and should not count against a fit's time limit.
    for (package in packages_named(used$code)) requireNamespace(package, quietly = TRUE)
    file_functions <<- as.character(utils::lsf.str(globalenv(), all.names = TRUE))
    list(code = deparsed(used$code), inputs = used$inputs)
  }

  describe_function <- function(request) {
    if (!exists(request$name, globalenv(), mode = "function")) {
      return(list(functions = as.character(utils::lsf.str(globalenv()))))
    }
    list(arguments = as.character(names(formals(args(get(request$name, globalenv(), mode = "function"))))))
  }

  call_function <- function(request) {
    # An earlier call may have cleared the workspace.
    if (!exists(request$name, globalenv(), inherits = FALSE) && request$name %in% file_functions) evaluate(file_code)
    arguments <- request$arguments
    arguments[request$serialized] <- lapply(arguments[request$serialized], function(own) revived(unserialize(own)))
    if (request$reshapes) arguments[1] <- list(as_tables(arguments[[1]]))
    # The call names its arguments, so that a model's stored call does not hold a copy of the data.
    frame <- list2env(arguments, parent = globalenv())
    keywords <- as.character(names(arguments))
    symbols <- lapply(keywords, as.name)
    keywords[keywords == ".data"] <- ""
    names(symbols) <- keywords
    assign(".Random.seed", c(kind_of_generator, 624L, request$seed), globalenv())
    value <- eval(as.call(c(as.name(request$name), symbols)), frame)
    if (request$is_estimator) result_of(value) else drawn(value)
  }

  # R has no class for these errors, so they are known by its own messages, in the language that it speaks.
  is_out_of_memory <- function(words) {
    templates <- c(
      "cannot allocate vector of size %0.1f Gb", "cannot allocate vector of size %0.1f Mb",
      "cannot allocate vector of size %0.f Kb", "cannot allocate memory block of size %0.1f Gb",
      "cannot allocate memory block of size %0.f Tb", "vector memory exhausted (limit reached?)",
      "cons memory exhausted (limit reached?)", "memory exhausted (limit reached?)",
      "vector memory limit of %0.1f %s reached, see mem.maxVSize()", "' could not allocate memory (", "std::bad_alloc"
    )
    pieces <- strsplit(c(templates, gettext(templates, domain = "R")), "%[0-9.]*[a-z]")
    longest <- vapply(pieces, function(own) own[which.max(nchar(own))], "")
    any(vapply(longest, grepl, NA, x = words, fixed = TRUE))
  }

  muffle <- function(restart) if (!is.null(findRestart(restart))) invokeRestart(restart)

  answer_to <- function(request) {
    warnings <- messages <- character()
    answer <- tryCatch(
      withCallingHandlers(
        list(value = switch(request$task,
          call = call_function(request),
          run = run_file(request),
          describe = describe_function(request),
          parse = code_of(request$path)
        )),
        warning = function(condition) {
          # With options(warn = 2) a warning goes on to become an error.
          if (getOption("warn") < 2) {
            warnings <<- union(warnings, conditionMessage(condition))
            muffle("muffleWarning")
          }
        },
        message = function(condition) {
          # The user's code may be capturing messages, in order to look at them.
          is_captured <- sink.number("message") != 2
          if (isTRUE(request$is_estimator) && !is_captured && !inherits(condition, "packageStartupMessage")) {
            messages <<- union(messages, conditionMessage(condition))
            muffle("muffleMessage")
          }
        }
      ),
      error = function(condition) {
        words <- paste(conditionMessage(condition), collapse = " ")
        place <- conditionCall(condition)
        kind <- if (inherits(condition, "simstudy_refusal")) "refusal" else if (is_out_of_memory(words)) "memory"
        list(error = enc2utf8(words), kind = kind, place = if (is.call(place)) deparse(place[[1]])[1])
      }
    )
    if (length(warnings)) answer$warnings <- enc2utf8(warnings)
    if (length(messages)) answer$messages <- enc2utf8(messages)
    answer$sources <- new_sources()
    answer$versions <- new_versions()
    answer
  }

  link <- connect()
  repeat {
    size <- readBin(link, "double")
    if (length(size) == 0) break
    answer <- serialized(answer_to(unserialize(readBin(link, "raw", size))))
    flush(stdout())
    if (!is_open(link)) link <- connect()
    writeBin(c(writeBin(as.double(length(answer)), raw()), answer), link)
  }
})
