// A working set together with its whole Gram matrix, which follows it as columns come and go.
#pragma once

#include "design/columns.hpp"

namespace mcps2 {

class WorkingGram {
   public:
    explicit WorkingGram(const Design& design) : columns_(design.working_set()) {}

    const Columns& columns() const { return *columns_; }
    // Both triangles. Only the products of new columns are ever computed.
    ConstMatrixRef matrix() const {
        return gram_.topLeftCorner(columns_->size(), columns_->size());
    }

    // As in Columns.
    void update(const Indices& kept, const Indices& added, Context& context);

   private:
    std::unique_ptr<Columns> columns_;
    Matrix gram_;
};

}  // namespace mcps2
