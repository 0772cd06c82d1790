// A Heading is the whole words of a column's name or of a title, in lower case.
#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

namespace switchfleet {

class Heading {
 public:
  using Words = std::initializer_list<std::string_view>;

  /// Words part at punctuation and at a change of case. One such as INTERVALSTARTTIME is parted only if it is made
  /// wholly of words that markets use.
  explicit Heading(std::string_view text);

  [[nodiscard]] bool has(Words any) const;
  [[nodiscard]] bool has_all(const Heading& other) const;
  [[nodiscard]] const std::vector<std::string>& words() const { return words_; }

 private:
  void add(std::string_view word);

  std::vector<std::string> words_;
};

}  // namespace switchfleet
