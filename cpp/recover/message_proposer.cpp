#include "recover/proposer.hpp"
