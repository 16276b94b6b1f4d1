// Lets a long loop answer to the run's budget and to Ctrl-C.
#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <utility>

namespace bensonqc {

class Watch {
 public:
  // `poll` gets the bytes in use, and throws to end the loop.
  explicit Watch(std::function<void(std::size_t)> poll = {}) : poll_(std::move(poll)) {}

  // Cheap enough for an inner loop: it seldom reads the clock, and polls every 10 ms.
  void tick(std::size_t bytes) {
    if (!poll_ || ++ticks_ % 32 != 0) return;
    const auto now = std::chrono::steady_clock::now();
    if (now - last_ < std::chrono::milliseconds(10)) return;
    last_ = now;
    poll_(bytes);
  }

  void poll(std::size_t bytes) const {
    if (poll_) poll_(bytes);
  }

 private:
  std::function<void(std::size_t)> poll_;
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
  unsigned ticks_ = 0;
};

}  // namespace bensonqc
