library(testthat)
library(qolfast)

# The files named plain need no Python.
test_check("qolfast", filter = if (!has_python()) "^plain")
