// A made-up microsimulation that scores each year's state inside its own loop. In R:
//
//     Rcpp::sourceCpp(system.file("examples", "simulate.cpp", package = "qolfast"))
//     simulate_qalys(qolfast::scorer("eq5d5l-dk"), people = 1000, years = 20, risk = 0.05)

// [[Rcpp::depends(qolfast)]]
#include <Rcpp.h>
#include <qolfast_r.h>

// Each year, each dimension gets a level worse with the probability `risk`.
// [[Rcpp::export]]
Rcpp::NumericVector simulate_qalys(SEXP value_set, int people, int years, double risk) {
    const qolfast_scorer *scorer = qolfast_scorer_from(value_set);
    if (!scorer) Rcpp::stop("value_set must come from qolfast::scorer()");
    Rcpp::NumericVector qalys(people);
    for (int person = 0; person < people; person++) {
        int levels[5] = {1, 1, 1, 1, 1};
        for (int year = 0; year < years; year++) {
            qalys[person] += qolfast_utility(scorer, levels, 5, sizeof *levels);
            for (int &level : levels) level += level < 5 && unif_rand() < risk;
        }
    }
    return qalys;
}
