#pragma once
#include <cstdio>
#include <cstdlib>
#include <string>
inline double knob(const char* n, double d) { const char* s = std::getenv((std::string("K_") + n).c_str()); return s ? std::atof(s) : d; }
#include <ctime>
#define TRACE(...) do { if (knob("v", 0)) { std::fprintf(stderr, "[%.3f]", std::clock() * 1e-6); std::fprintf(stderr, __VA_ARGS__); } } while (0)
