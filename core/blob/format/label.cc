#include "core/blob/format/label.h"

#include <sstream>

#include "core/blob/format/fragment_format.h"

namespace themis {
namespace {

constexpr int kFormatVersion = 1;

std::string ChecksumLine(std::string_view lines) {
  return fmt::format("crc32c {:08x}\n", Crc32c(lines));
}

}  // namespace

std::string EncodeLabel(const Label& label) {
  std::string lines =
      fmt::format("themisdb-target {}\nstore {:016x}\nmember {:016x}\nlineage {:016x}\nterm {}\n",
                  kFormatVersion, label.store, label.member, label.lineage, label.term);
  if (!label.cluster.empty()) lines += fmt::format("cluster {}\n", label.cluster);
  return lines + ChecksumLine(lines);
}

Result<Label> DecodeLabel(std::string_view text) {
  const std::string_view lines = text.substr(0, text.rfind("crc32c "));
  std::istringstream in{std::string(lines)};
  std::string key;
  int version = 0;
  in >> key >> version;
  if (text.substr(lines.size()) != ChecksumLine(lines) || key != "themisdb-target") {
    return Error(Code::kCorruption, "its label is damaged");
  }
  if (version != kFormatVersion) {
    return Error(Code::kUnsupportedFormat,
                 "its label is in format {}, and this release reads format {}; use a newer release",
                 version, kFormatVersion);
  }
  Label label;
  in >> std::hex >> key >> label.store >> key >> label.member >> key >> label.lineage >> std::dec >>
      key >> label.term;
  if (!in) return Error(Code::kCorruption, "its label is malformed");
  in >> key >> label.cluster;
  return label;
}

}  // namespace themis
