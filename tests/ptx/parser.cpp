#include "tests/ptx/parser.hpp"

#include <algorithm>
#include <cctype>
#include <optional>

#include "tests/ptx/opcodes.hpp"

namespace ptx {
namespace {

constexpr std::string_view kBlanks = " \t\n";

bool is_number(std::string_view text) { return text[0] == '-' || std::isdigit(text[0]) != 0; }

/// A float is written as its bits, after 0f or 0d.
Word read_number(std::string_view text) {
  const bool is_float =
      text.size() > 2 && text[0] == '0' && std::string_view("fFdD").find(text[1]) != std::string::npos;
  return is_float ? std::stoull(std::string(text.substr(2)), nullptr, 16) : std::stoull(std::string(text), nullptr, 0);
}

/// Hints about caches and order mean nothing to one thread with one memory.
Meaning meaning_of(std::string_view opcode) {
  static const Opcodes known = [] {
    Opcodes opcodes;
    for (const auto add : {add_arithmetic, add_memory_access, add_cooperation}) add(opcodes);
    return opcodes;
  }();
  constexpr std::array<std::string_view, 11> kHints{"nc",       "ca",      "cg",      "cs",      "cv", "wb",
                                                    "volatile", "relaxed", "acquire", "release", "gpu"};
  std::string plain;
  for (const std::string_view part : split(opcode, ".")) {
    if (std::ranges::find(kHints, part) == kHints.end()) plain.append(plain.empty() ? "" : ".").append(part);
  }
  const auto found = known.find(plain);
  if (found == known.end()) throw Fault("the runner does not know the instruction " + std::string(opcode));
  return found->second;
}

class KernelReader {
 public:
  explicit KernelReader(std::map<std::string, Word> globals) : addresses_(std::move(globals)) {}

  Kernel read(std::string_view source, const std::vector<std::string>& shared) {
    const std::size_t body = source.find('{');
    read_head(source.substr(0, body));
    const std::vector<std::string_view> statements = split(source.substr(body), ";");
    std::vector<std::string_view> declarations(shared.begin(), shared.end());
    for (const std::string_view statement : statements) {
      if (statement.find(".shared .align") != std::string::npos) declarations.push_back(statement);
    }
    place_shared(declarations, source);
    for (const std::string_view statement : statements) read_statement(statement);
    for (const auto& [place, label] : branches_) kernel_.code[place].target = labels_.at(label);
    return std::move(kernel_);
  }

 private:
  std::size_t place(const Variable& variable, std::size_t& used) {
    const std::size_t offset = (used + variable.alignment - 1) / variable.alignment * variable.alignment;
    addresses_[variable.name] = offset;
    used = offset + variable.bytes;
    return offset;
  }

  void read_head(std::string_view head) {
    for (const std::string_view line : split(head, "\n")) {
      const std::vector<std::string_view> words = split(line, " \t,");
      if (words.size() < 2) continue;
      if (words[0] == ".maxntid") kernel_.most_threads = static_cast<unsigned>(read_number(words[1]));
      if (words[0] != ".param") continue;
      const Variable variable = read_variable(line);
      kernel_.parameters.push_back({place(variable, parameter_bytes_), variable.bytes});
    }
  }

  void place_shared(const std::vector<std::string_view>& declarations, std::string_view source) {
    for (const bool is_sized_by_launch : {false, true}) {
      for (const std::string_view declaration : declarations) {
        const Variable variable = read_variable(declaration);
        if ((variable.bytes == 0) == is_sized_by_launch && source.find(variable.name) != std::string::npos)
          place(variable, kernel_.shared_bytes);
      }
    }
  }

  /// Braces and labels may come before the statement itself.
  void read_statement(std::string_view text) {
    for (std::size_t first = 0; (first = text.find_first_not_of(kBlanks)) != std::string::npos;) {
      text.remove_prefix(first);
      const std::string_view word = text.substr(0, text.find_first_of(kBlanks));
      if (word[0] == '{') {
        scopes_.emplace_back();
      } else if (word[0] == '}') {
        scopes_.pop_back();
      } else if (word.ends_with(':')) {
        labels_[word.substr(0, word.size() - 1)] = static_cast<std::uint32_t>(kernel_.code.size());
      } else {
        return word[0] == '.' ? read_directive(word, text) : read_instruction(text);
      }
      text.remove_prefix(word.ends_with(':') && word[0] != '{' && word[0] != '}' ? word.size() : 1);
    }
  }

  void read_directive(std::string_view word, std::string_view text) {
    if (word == ".local") {
      place(read_variable(text), kernel_.local_bytes);
    } else if (word == ".param") {
      place(read_variable(text), parameter_bytes_);
    } else if (word.starts_with(".reg")) {
      // Numbered registers, such as %r<40>, get their rows as they are met.
      for (const std::string_view name : split(text, " \t,")) {
        if (name[0] != '.' && !name.ends_with('>')) scopes_.back()[name] = kernel_.rows++;
      }
    } else if (word != ".shared" && word != ".pragma") {
      throw Fault("the runner does not know the directive " + std::string(word));
    }
  }

  void read_instruction(std::string_view text) {
    std::vector<std::string_view> words = split(text, " \t\n,{}|");
    Instruction instruction;
    if (words[0][0] == '@') {
      instruction.guard_is_negated = words[0][1] == '!';
      instruction.guard = row_of(words[0].substr(instruction.guard_is_negated ? 2 : 1));
      words.erase(words.begin());
    }
    std::string opcode(words[0]);
    if (opcode.starts_with("mov") && words.size() == 4)
      opcode.replace(0, 3, text.find('{') < text.find(',') ? "unpack" : "pack");
    if (opcode.starts_with("shfl") && text.find('|') == std::string::npos) words.insert(words.begin() + 2, "_");
    if (opcode.starts_with("call")) words.resize(1);
    const Meaning meaning = meaning_of(opcode);
    instruction.is_fp64 = opcode.find(".f64") != std::string::npos && !opcode.starts_with("ld.") &&
                          !opcode.starts_with("st.") && !opcode.starts_with("mov") && !opcode.starts_with("selp");
    instruction.handler = meaning.handler;
    instruction.flow = meaning.flow;
    for (std::string_view word : std::span(words).subspan(1)) {
      if (meaning.flow == Flow::kBranch) {
        branches_.emplace_back(kernel_.code.size(), word);
        continue;
      }
      if (word[0] == '[') {
        const std::vector<std::string_view> parts = split(word, "[+]");
        instruction.offset = parts.size() > 1 ? read_number(parts[1]) : 0;
        word = parts[0];
      }
      instruction.row.at(instruction.operands++) = row_of(word);
    }
    kernel_.code.push_back(instruction);
  }

  static std::optional<RowIndex> built_in(std::string_view name) {
    static const std::map<std::string_view, RowIndex> rows{{"_", kSink},
                                                           {"%tid.x", kThread},
                                                           {"%ntid.x", kThreads},
                                                           {"%ctaid.x", kBlock},
                                                           {"%nctaid.x", kBlocks},
                                                           {"%laneid", kLane},
                                                           {"%lanemask_lt", kLanesBelow},
                                                           {"%lanemask_le", kLanesUpTo},
                                                           {"%lanemask_ge", kLanesFrom}};
    return rows.contains(name) ? std::optional(rows.at(name)) : std::nullopt;
  }

  template <class Map, class Key>
  RowIndex row_in(Map& rows, const Key& key) {
    const auto [entry, is_new] = rows.try_emplace(key, kernel_.rows);
    kernel_.rows += is_new ? 1 : 0;
    return entry->second;
  }

  RowIndex row_of(std::string_view name) {
    if (is_number(name)) return row_in(kernel_.constants, read_number(name));
    for (std::size_t depth = scopes_.size(); depth-- != 0;) {
      if (const auto found = scopes_[depth].find(name); found != scopes_[depth].end()) return found->second;
    }
    if (const auto row = built_in(name)) return *row;
    if (const auto found = addresses_.find(std::string(name)); found != addresses_.end())
      return row_in(kernel_.constants, found->second);
    // Grids and blocks have one dimension.
    if (name.ends_with(".y") || name.ends_with(".z")) return row_in(kernel_.constants, Word{name[1] == 'n'});
    if (name[0] == '%' && std::isdigit(name.back()) != 0 && !name.starts_with("%clock"))
      return row_in(scopes_.front(), name);
    throw Fault("the runner does not know the operand " + std::string(name));
  }

  Kernel kernel_;
  std::size_t parameter_bytes_ = 0;
  std::map<std::string, Word> addresses_;
  std::vector<std::unordered_map<std::string_view, RowIndex>> scopes_;
  std::map<std::string_view, std::uint32_t> labels_;
  std::vector<std::pair<std::size_t, std::string_view>> branches_;
};

}  // namespace

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  for (std::size_t first = 0, last = 0; (first = text.find_first_not_of(separators, last)) != std::string::npos;) {
    last = text.find_first_of(separators, first);
    pieces.push_back(text.substr(first, last - first));
  }
  return pieces;
}

Variable read_variable(std::string_view declaration) {
  Variable variable;
  const std::size_t equals = std::min(declaration.find('='), declaration.size());
  for (const std::string_view value : split(declaration.substr(equals), "= {},;"))
    variable.values.push_back(read_number(value));
  const std::vector<std::string_view> words = split(declaration.substr(0, equals), " \t\n,;{");
  for (std::size_t i = 0; i + 1 < words.size(); ++i) {
    const bool is_type = words[i][0] == '.' && is_number(words[i].substr(2));
    if (is_type) variable.element_bytes = read_number(words[i].substr(2)) / 8;
    if (words[i] == ".align") variable.alignment = read_number(words[i + 1]);
  }
  const std::vector<std::string_view> name_and_count = split(words.back(), "[]");
  variable.name = name_and_count[0];
  variable.alignment = std::max(variable.alignment, variable.element_bytes);
  const std::size_t count = name_and_count.size() > 1 ? read_number(name_and_count[1]) : 1;
  variable.bytes = words.back().ends_with("[]") ? 0 : count * variable.element_bytes;
  return variable;
}

Kernel read_kernel(std::string_view source, const std::map<std::string, Word>& globals,
                   const std::vector<std::string>& shared) {
  return KernelReader(globals).read(source, shared);
}

}  // namespace ptx
