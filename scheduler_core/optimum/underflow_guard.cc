// Where an entry of a sparse vector cancels exactly, CoinFactorization keeps its place with the
// marker 1e-100, and normally clears the markers in the last step of a solve. It skips that step if
// the basis is triangular, as ours often are. The markers are then computed with as if they were
// numbers, and each near cancellation among them loses another 16 powers of ten. Alike jobs and
// alike queues make chains of such cancellations that reach 5e-324. Clp multiplies that by an entry
// of the matrix, and asserts that the product is not zero. Debian builds it with assertions on.
//
// Every simplex method and every pricing rule reaches that product through transposeTimesByRow() of
// the matrix's row copy. So we give Clp a matrix whose row copy first restores the decayed markers.
#include "scheduler_core/optimum/underflow_guard.h"

#include <ClpModel.hpp>
#include <ClpPackedMatrix.hpp>
#include <CoinIndexedVector.hpp>
#include <cmath>
#include <memory>

namespace fairfill::optimum {
namespace {

class GuardedMatrix : public ClpPackedMatrix {
 public:
  explicit GuardedMatrix(const ClpPackedMatrix& matrix) : ClpPackedMatrix(matrix) {}

  ClpMatrixBase* clone() const override { return new GuardedMatrix(*this); }

  ClpMatrixBase* reverseOrderedCopy() const override {
    const std::unique_ptr<ClpMatrixBase> copy(ClpPackedMatrix::reverseOrderedCopy());
    return new GuardedMatrix(dynamic_cast<const ClpPackedMatrix&>(*copy));
  }

  void transposeTimesByRow(const ClpSimplex* model, double scalar, const CoinIndexedVector* vector,
                           CoinIndexedVector* spare, CoinIndexedVector* product) const override {
    // Only the code for packed vectors has the assertion.
    if (vector->packedMode()) {
      double* entries = vector->denseVector();
      for (int i = 0; i < vector->getNumElements(); ++i) {
        if (std::abs(entries[i]) < kMarker) entries[i] = kMarker;
      }
    }
    ClpPackedMatrix::transposeTimesByRow(model, scalar, vector, spare, product);
  }

 private:
  static constexpr double kMarker = COIN_INDEXED_REALLY_TINY_ELEMENT;
};

}  // namespace

void GuardAgainstUnderflow(ClpModel& model) {
  const auto& matrix = dynamic_cast<const ClpPackedMatrix&>(*model.clpMatrix());
  model.replaceMatrix(new GuardedMatrix(matrix), /*deleteCurrent=*/true);
}

}  // namespace fairfill::optimum
