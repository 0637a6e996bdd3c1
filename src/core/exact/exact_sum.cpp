#include "core/exact/exact_sum.hpp"

#include <new>

namespace cascade {
namespace {

template <std::uint64_t kScale>
void add_shifted(Limbs<DecimalRadix>& limbs, int position, std::uint64_t significand) {
  constexpr std::uint64_t kRoom = DecimalRadix::kBase / kScale;
  limbs.add(position, significand % kRoom * kScale, significand / kRoom);
}

// The switch lets the compiler divide by constants.
void add_short(Limbs<DecimalRadix>& limbs, Scaled decimal) {
  const int position = decimal.exponent >> 2;
  switch (decimal.exponent & 3) {
    case 0:
      return limbs.add(position, decimal.significand, 0);
    case 1:
      return add_shifted<10'000>(limbs, position, decimal.significand);
    case 2:
      return add_shifted<100'000'000>(limbs, position, decimal.significand);
    default:
      return add_shifted<1'000'000'000'000>(limbs, position, decimal.significand);
  }
}

[[gnu::noinline]] void add_long(Limbs<DecimalRadix>& limbs, const LongDecimal& decimal) {
  const int end = decimal.exponent + static_cast<int>(decimal.size);
  limbs.cover(decimal.exponent >> 2, (end >> 2) + 1);
  Scaled piece{0, end};
  for (const std::uint16_t group : decimal.groups()) {
    piece = {piece.significand * kGroupBase + group, piece.exponent - 1};
    if (piece.exponent % kGroupsPerLimb == 0 || piece.exponent == decimal.exponent) {
      add_short(limbs, piece);
      piece.significand = 0;
    }
  }
}

// The two leading limbs, as a multiple of radix^position. The rest is under 10^-16 of the whole.
struct Head {
  double value = 0;
  int position = 0;
};

template <class Radix>
Head head_of(const Limbs<Radix>& limbs, double radix) {
  const std::span<const std::uint64_t> view = limbs.view();
  for (std::size_t i = view.size(); i-- > 0;) {
    if (view[i] != 0) {
      const double next = i > 0 ? static_cast<double>(view[i - 1]) : 0;
      return {unfused(static_cast<double>(view[i]) * radix) + next,
              limbs.lowest() + static_cast<int>(i) - 1};
    }
  }
  return {};
}

}  // namespace

ExactSum::~ExactSum() {
  if (decimal_ != nullptr) {
    decimal_->~Limbs();
    host::deallocate(decimal_);
  }
}

void ExactSum::add(const ExactSum& other) {
  binary_.add(other.binary_);
  if (other.decimal_ != nullptr) {
    decimal_limbs().add(*other.decimal_);
  }
}

void ExactSum::add_decimal(Weight weight) {
  if (weight.is_long()) {
    add_long(decimal_limbs(), weight.as_long_decimal());
  } else {
    add_short(decimal_limbs(), weight.as_short_decimal());
  }
}

void ExactSum::add_decimal(Scaled decimal) { add_short(decimal_limbs(), decimal); }

WideFloat ExactSum::estimate() const {
  const Head binary = head_of(binary_, 0x1p64);
  const WideFloat sum = WideFloat::of(binary.value, 64 * binary.position - kBinaryOffset);
  if (decimal_ == nullptr) {
    return sum;
  }
  const Head decimal = head_of(*decimal_, static_cast<double>(DecimalRadix::kBase));
  return sum + WideFloat::of(decimal.value) * power_of_10000(kGroupsPerLimb * decimal.position);
}

const Limbs<DecimalRadix>& ExactSum::decimal_part() const {
  static const Limbs<DecimalRadix> none{};
  return decimal_ != nullptr ? *decimal_ : none;
}

Limbs<DecimalRadix>& ExactSum::decimal_limbs() {
  if (decimal_ == nullptr) [[unlikely]] {
    decimal_ = new (host::allocate(sizeof(Limbs<DecimalRadix>))) Limbs<DecimalRadix>();
  }
  return *decimal_;
}

}  // namespace cascade
