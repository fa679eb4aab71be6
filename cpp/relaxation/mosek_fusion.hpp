// The relaxation's ConicForm in MOSEK's C++ Fusion API. python/mcps2/_mosek.py has the same model
// in Python Fusion. This is a module of its own, so that the core loads without MOSEK's library.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace mcps2::fusion {

struct Form {
    int order;
    std::vector<double> cost, rhs;
    std::vector<int> rows, columns;
    std::vector<double> values;
};

using Parameters = std::vector<std::pair<std::string, std::variant<int, double, std::string>>>;

// Called once the model is built, so that a time limit can be what is left by then.
using LateParameters = std::function<Parameters()>;

struct Reply {
    std::vector<double> q, multipliers;  // empty if there is no point
    int response;                        // MOSEK's code for why it stopped
    int n_iter;
};

// Whatever MOSEK throws, with its message.
struct Error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

void write_task(const Form& form, const Parameters& parameters, const std::string& path);

// MOSEK gives up once should_stop, which must not throw, returns true.
Reply solve(const Form& form, const LateParameters& parameters,
            const std::function<bool()>& should_stop);

}  // namespace mcps2::fusion
