# Calls the function `.name` in Python's qolfast.rbridge._calls, which reads the arguments
# where they lie. Its errors and warnings come back as conditions.
ask <- function(.name, ..., call = sys.call(sys.parent())) {
  ask_with(.name, list(...), call)
}

ask_with <- function(name, arguments, call) {
  reply <- .Call(C_exchange, python_entry(), list(name, arguments))
  if (is.null(reply)) {
    # Python took the Ctrl-C. As an error it would be swallowed by try(), and a loop would go on.
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  deliver(reply, call)
  # Leaves the value with one reference, so that naming it later does not copy it.
  value <- reply$value
  reply$value <- NULL
  value
}

# Calls any public function of Python's, such as "files.read_table", with these named arguments.
# See qolfast.rbridge._calls.public for how they and the result are converted.
forward <- function(.name, ...) {
  ask("public.call", name = .name, arguments = named_arguments(...), call = sys.call(-1))
}

named_arguments <- function(...) {
  arguments <- list(...)
  if (sum(nzchar(names(arguments))) < length(arguments)) {
    usage_error("the further options must be named", call = NULL)
  }
  arguments
}

# The arguments of the function that calls this, by name. Its `...` only makes those after it need
# their full names, so that a new option cannot take over an old one's abbreviation.
own_arguments <- function(frame = sys.parent()) {
  caller <- sys.frame(frame)
  names <- names(formals(sys.function(frame)))
  if ("..." %in% names && eval(quote(...length()), caller)) {
    unknown <- c(Filter(nzchar, eval(quote(...names()), caller)), "without a name")
    usage_error("there is no option ", unknown[1], call = sys.call(frame))
  }
  sapply(setdiff(names, "..."), get, envir = caller, simplify = FALSE)
}

# Signals a reply's `warnings` and `error` as those of `call`.
deliver <- function(reply, call) {
  for (condition in reply$warnings) {
    condition$call <- call
    warning(condition)
  }
  if (!is.null(reply$error)) {
    reply$error$call <- call
    stop(reply$error)
  }
}

# The value of `plain`, which is a reply like Python's; or of `otherwise`, if `plain` calls
# leave_to_python(). Its warnings wait until it has finished, so none is given twice.
plainly <- function(plain, otherwise, call = sys.call(sys.parent())) {
  reply <- tryCatch(
    plain,
    qolfast_not_plain = function(condition) list(why = conditionMessage(condition)),
    qolfast_error = function(error) list(error = error)
  )
  if (!is.null(reply$why)) {
    python_entry(reply$why)
    return(otherwise)
  }
  deliver(reply, call)
  reply$value
}

# The words say what is not plain, and go before "needs Python".
leave_to_python <- function(...) {
  stop(errorCondition(paste0(...), class = "qolfast_not_plain"))
}

fail <- function(message, class = NULL, ..., call = NULL) {
  stop(errorCondition(message, ..., class = c(class, "qolfast_error"), call = call))
}

usage_error <- function(..., call = sys.call(sys.parent())) {
  fail(paste0(...), "qolfast_usage_error", call = call)
}
