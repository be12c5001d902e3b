// Random documents and filters as JSON, from few enough values that they often meet.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace themis {

// The fields `a` and `b` hold few scalars and `n` many numbers, `m` holds anything, `o` an object
// or an array of them with `x` and `y`, and `e` a time. Any may be absent.
class RandomData {
 public:
  explicit RandomData(uint32_t seed) : random_(seed) {}

  int Below(int bound) { return static_cast<int>(random_() % bound); }
  std::string OneOf(std::initializer_list<std::string_view> choices);

  std::string Id();
  // Its time, if it has one, is within 100 seconds from `unix_seconds`.
  std::string Document(int64_t unix_seconds);
  std::string Filter(int depth = 2);
  std::vector<std::string> Sort();

 private:
  std::string Scalar();
  std::string Anything(int depth = 2);
  std::string Object();
  std::string Path();
  std::string Operand(std::string_view path);
  std::string Operator(std::string_view path);
  template <typename Make>
  std::string ArrayOf(int count, Make make);

  std::mt19937 random_;
};

}  // namespace themis
