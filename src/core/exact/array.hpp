// A growable array of plain data in the host's memory. Unlike std::vector it takes 16 bytes, which
// counts when there is one for each group, and leaves new elements uninitialised.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "core/exact/host.hpp"

namespace cascade {

template <class T>
class Array {
  static_assert(std::is_trivially_copyable_v<T>);

 public:
  static constexpr std::size_t kMaxSize = (std::size_t{1} << 31) - 1;

  Array() = default;
  explicit Array(std::size_t size) { resize(size); }
  Array(std::size_t size, T fill) : Array(size) { std::fill(begin(), end(), fill); }
  Array(Array&& other) noexcept { swap(other); }
  Array& operator=(Array&& other) noexcept {
    swap(other);
    return *this;
  }
  ~Array() {
    if (data_ != nullptr) {
      host::deallocate(data_);
    }
  }

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() { return data_; }
  const T* data() const { return data_; }
  T* begin() { return data_; }
  T* end() { return data_ + size_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  std::span<const T> view() const { return {data_, size_}; }

  T& operator[](std::size_t index) {
    assert(index < size_);
    return data_[index];
  }
  const T& operator[](std::size_t index) const {
    assert(index < size_);
    return data_[index];
  }

  // Hands the memory over to the caller.
  T* release() {
    size_ = capacity_ = 0;
    return std::exchange(data_, nullptr);
  }

  // Makes room for `needed` elements by doubling, though never past `ceiling` without need.
  void reserve(std::size_t needed, std::size_t ceiling = kMaxSize) {
    if (needed > capacity_) [[unlikely]] {
      const std::size_t doubled = std::max<std::size_t>(2 * std::size_t{capacity_}, 3);
      reallocate(std::max(needed, std::min({doubled, ceiling, kMaxSize})));
    }
  }

  void resize(std::size_t size) {
    reserve(size);
    size_ = static_cast<std::uint32_t>(size);
  }

  void push_back(T element) {
    reserve(size() + 1);
    data_[size_++] = element;
  }

  // push_back(), if there is room.
  bool try_push_back(T element) noexcept {
    if (size_ == capacity_) {
      return false;
    }
    data_[size_++] = element;
    return true;
  }

  void append(std::span<const T> elements) {
    const std::size_t start = size();
    resize(start + elements.size());
    std::copy(elements.begin(), elements.end(), data_ + start);
  }

 private:
  // NOLINTNEXTLINE(bugprone-sizeof-expression): the elements may be pointers
  static constexpr std::size_t kElementSize = sizeof(T);

  void swap(Array& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  [[gnu::noinline]] void reallocate(std::size_t capacity) {
    if (capacity > std::min(kMaxSize, SIZE_MAX / kElementSize)) {
      throw std::length_error("sample has too many rows");
    }
    T* grown = static_cast<T*>(host::allocate(capacity * kElementSize));
    if (data_ != nullptr) {
      std::memcpy(static_cast<void*>(grown), data_, size_ * kElementSize);
      host::deallocate(data_);
    }
    data_ = grown;
    capacity_ = static_cast<std::uint32_t>(capacity);
  }

  T* data_ = nullptr;
  std::uint32_t size_ = 0;
  std::uint32_t capacity_ = 0;
};

}  // namespace cascade
