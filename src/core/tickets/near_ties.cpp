#include "core/tickets/near_ties.hpp"

#include <map>

#include "core/exact/array.hpp"
#include "core/exact/integers.hpp"
#include "core/exact/order.hpp"
#include "core/tickets/ticket_parts.hpp"

namespace cascade {

class NearTies::Numerators {
 public:
  static constexpr unsigned kFewestBits = 128;

  unsigned known_bits(const KeyHash& hash) const {
    const auto found = known_.find(hash);
    return found != known_.end() ? found->second.bits : kFewestBits;
  }

  // As scaled_numerator(), whose bounds still hold when low bits are cut off.
  BigInteger scaled(const KeyHash& hash, unsigned bits) {
    const auto found = known_.find(hash);
    if (found == known_.end() || found->second.bits < bits) {
      BigInteger numerator = scaled_numerator(hash, bits);
      remember(hash, bits, numerator);
      return numerator;
    }
    const Known& known = found->second;
    BigInteger numerator;
    import_bits(numerator, known.limbs.begin(), known.limbs.end(), 0, false);
    numerator >>= known.bits - bits;
    return numerator;
  }

 private:
  // The sample's memory must not grow with the number of rows.
  static constexpr std::size_t kMostBytes = std::size_t{16} << 20;

  // Not a BigInteger, which needs more alignment than the host's memory has.
  struct Known {
    unsigned bits = 0;
    Array<boost::multiprecision::limb_type> limbs;
  };
  using Entry = std::pair<const KeyHash, Known>;

  void remember(const KeyHash& hash, unsigned bits, const BigInteger& numerator) {
    if (bytes_ > kMostBytes) {
      known_.clear();
      bytes_ = 0;
    }
    Known known{bits, {}};
    known.limbs.append({numerator.backend().limbs(), numerator.backend().size()});
    bytes_ += 2 * sizeof(Entry) + known.limbs.view().size_bytes();
    known_.insert_or_assign(hash, std::move(known));
  }

  std::map<KeyHash, Known, std::less<>, HostAllocator<Entry>> known_;
  std::size_t bytes_ = 0;
};

NearTies::~NearTies() {
  if (numerators_ != nullptr) {
    numerators_->~Numerators();
    host::deallocate(numerators_);
  }
}

// This ends. 1 - u is an odd number over 2^257, so no power of it equals another power of another
// such number, and tickets of unequal weights differ.
bool NearTies::precedes(const Ticket& first, const Ticket& second) {
  host::check_for_cancel();
  const std::strong_ordering by_weight = compare(first.weight, second.weight);
  if (std::is_eq(by_weight) || first.hash == second.hash) {
    return std::is_eq(by_weight) ? first.hash < second.hash : std::is_gt(by_weight);
  }
  if (numerators_ == nullptr) {
    numerators_ = new (host::allocate(sizeof(Numerators))) Numerators();
  }
  const auto [first_weight, second_weight] = in_proportion(first.weight, second.weight);
  const unsigned known_bits =
      std::min(numerators_->known_bits(first.hash), numerators_->known_bits(second.hash));
  for (unsigned bits = known_bits;; bits *= 2) {
    const BigInteger a = numerators_->scaled(first.hash, bits) * second_weight;
    const BigInteger b = numerators_->scaled(second.hash, bits) * first_weight;
    if (a + second_weight * 2 <= b) {
      return true;
    }
    if (b + first_weight * 2 <= a) {
      return false;
    }
  }
}

}  // namespace cascade
