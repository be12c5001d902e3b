#include "core/blob/catalog/image_file.h"

#include <charconv>
#include <map>

namespace themis {
namespace {

constexpr std::string_view kPrefix = "image.";

}  // namespace

std::string ImageFileName(uint64_t term, uint64_t serial) {
  return fmt::format("{}{}-{}", kPrefix, term, serial);
}

std::vector<std::string> ImageFilesIn(std::span<const TargetEntry> entries) {
  std::map<Position, std::string> found;
  for (const TargetEntry& entry : entries) {
    const std::string& name = entry.name;
    if (!name.starts_with(kPrefix)) continue;
    const char* end = name.data() + name.size();
    Position numbers;
    const char* dash = std::from_chars(name.data() + kPrefix.size(), end, numbers.term).ptr;
    if (dash != end) std::from_chars(dash + 1, end, numbers.sequence);
    if (name == ImageFileName(numbers.term, numbers.sequence)) found[numbers] = name;
  }
  std::vector<std::string> names;
  names.reserve(found.size());
  for (auto& [numbers, name] : found) names.push_back(std::move(name));
  return names;
}

Result<JournalContents> ReadNewestImage(Target& target, std::span<const TargetEntry> entries) {
  const std::vector<std::string> names = ImageFilesIn(entries);
  if (names.empty()) return JournalContents();
  THEMIS_ASSIGN(const std::string bytes, ReadWholeFile(target, names.back()));
  return ParseJournal(bytes);
}

}  // namespace themis
