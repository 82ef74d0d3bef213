# Calls the function `.name` in Python's qolfast.rbridge._calls, which reads the arguments
# where they lie. Its errors and warnings come back as conditions.
ask <- function(.name, ..., call = sys.call(sys.parent())) {
  reply <- .Call(C_exchange, python_entry(), list(.name, list(...)))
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
