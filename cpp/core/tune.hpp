#pragma once
#include <cstdlib>
#define TUNE(name, v)                                                                   \
    ([] {                                                                               \
        static const double t = std::getenv(name) ? std::atof(std::getenv(name)) : (v); \
        return t;                                                                       \
    }())
