#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

#include "core/database/transfer/export.h"
#include "core/database/transfer/records.h"
#include "core/database/transfer/spool.h"
#include "tests/support/temp_dir.h"
#include "tests/support/values.h"

namespace themis {
namespace {

using Catch::Contains;
using Parameters = std::map<std::string_view, std::string_view>;
using namespace std::string_literals;

// Gives a file in chunks of one size.
ChunkSource ChunksOf(std::string_view file, size_t size) {
  return [file, size]() mutable -> Result<std::string_view> {
    const std::string_view chunk = file.substr(0, size);
    file.remove_prefix(chunk.size());
    return chunk;
  };
}

struct Collected final : RecordSink {
  Status Add(int64_t line, Result<Document> record) override {
    if (!record && stops) return AtLine(line, record.error());
    text += record ? record->id.value_or("") + ToJson(record->fields) : fmt::format("!{}", line);
    if (record) documents.push_back(std::move(*record));
    return {};
  }
  void Warn(std::string warning) override { warnings += warning + "\n"; }

  bool stops = true;
  std::string text;  // each id and its fields, "!LINE" for a skipped record, and the final error
  std::string warnings;
  std::vector<Document> documents;
};

Collected Read(std::string_view file, const Parameters& parameters = {},
               size_t chunk_bytes = 4096) {
  ImportOptions options = Must(ParseImportOptions([&](std::string_view name) {
    return parameters.contains(name) ? std::optional(parameters.at(name)) : std::nullopt;
  }));
  options.limits.max_bytes = 10'000;
  Collected collected;
  collected.stops = options.on_error == OnError::kStop;
  const Status status = ReadRecords(ChunksOf(file, chunk_bytes), options, collected);
  if (!status) collected.text += status.error().message();
  return collected;
}

// The documents of a table with the column v, beside one that keeps its rows from being empty.
std::string Column(std::initializer_list<std::string_view> cells,
                   const Parameters& parameters = {}) {
  std::string file = "_id\tv\n";
  for (const std::string_view cell : cells) file += fmt::format("x\t{}\n", cell);
  const Collected collected = Read(file, parameters);
  if (collected.documents.size() != cells.size()) return collected.text;
  std::string values;
  for (const Document& document : collected.documents) {
    const ValueView value = document.fields.view().Find("v");
    values += (values.empty() ? "" : " ") + (value.missing() ? "-" : ToJson(value));
  }
  return values;
}

TEST_CASE("JSON gives the same documents however it is laid out") {
  const std::string file =
      GENERATE("{\"_id\":1,\"s\":\"}\\\"\"}\n{\"a\":[{}]}\n"s,
               "\xef\xbb\xbf\r\n{\"_id\":1,\"s\":\"}\\\"\"}\r\n \r\n{\"a\":[{}]}"s,
               "{\"_id\":1,\"s\":\"}\\\"\"}\r{\"a\":[{}]}\r"s, R"({"_id":1,"s":"}\""}{"a":[{}]})"s,
               " [\n {\"_id\":1,\n\"s\":\"}\\\"\"} ,\n {\"a\":[{}]}\n]\n"s,
               "{\n  \"_id\": 1,\n  \"s\": \"}\\\"\"\n}\n{\n  \"a\": [\n{}]\n}\n"s);
  CHECK(Read(file).text == R"(1{"s":"}\""}{"a":[{}]})");
}

TEST_CASE("Records may be cut anywhere between chunks") {
  const size_t chunk_bytes = GENERATE(1, 7);
  const std::string padding(300'000, '\n');  // past what is read ahead in one piece
  CHECK(Read("[" + padding + R"({"s":"é\\"},{"b":{}}])", {}, chunk_bytes).text ==
        R"({"s":"é\\"}{"b":{}})");
  CHECK(Read("s,n\n" + padding + "\"é\r\n\",1\r\nx", {{"on_error", "skip"}}, chunk_bytes).text ==
        R"({"s":"é\r\n","n":1}!300004)");
}

TEST_CASE("A bad JSON record is named by its line, and only it is skipped") {
  const std::string file = "{\"a\":1}\r\n\r\n{\"a\":\r\n[1]\r\n{\"a\":2}}\r\n{\"a\":\"" +
                           std::string(30'000, 'x') + "\"}\r\n{\"a\":3}";
  CHECK(Read(file, {{"on_error", "skip"}}).text == R"({"a":1}!3!4!5!6{"a":3})");
  CHECK_THAT(Read(file).text, Catch::StartsWith(R"({"a":1}line 3: invalid JSON)"));
  CHECK(Read("{\"a\":[\n{\"a\":1}\n", {{"on_error", "skip"}}).text == R"(!1{"a":1})");
  CHECK_THAT(Read("{\n \"a\":1\n{\n}\n", {{"on_error", "skip"}}).text, Contains("never closed"));
  CHECK(Read("{}\r\n{\"a\":\r1}\n{}{}\n?\n", {{"on_error", "skip"}}).text == "{}!2!3{}{}!5");
  CHECK(Read("oops\n{\"a\":1}\n", {{"on_error", "skip"}}).text == R"(!1{"a":1})");
  CHECK_THAT(Read("[{},\n{\"a\":\n?}]").text, Contains("line 3: invalid JSON at column 1"));
}

TEST_CASE("A JSON array that is cut short or runs on is an error even when skipping") {
  const std::string file = GENERATE("[{}", "[{},", "[{},{\"a\":", "[{},]", "[{}]{}", "[{}{}]");
  CHECK_THAT(Read(file, {{"on_error", "skip"}}).text, Catch::StartsWith("{}line 1: "));
}

TEST_CASE("id_field gives the id and stays a field") {
  CHECK(Read(R"({"k":7})", {{"id_field", "k"}}).text == R"(7{"k":7})");
  CHECK(Read(R"({"_id":{"$oid":"ab"},"n":1})", {{"id_field", "_id.$oid"}}).text == R"(ab{"n":1})");
  CHECK(Read("k,n\n1.50,2\n", {{"id_field", "k"}}).text == R"(1.50{"k":1.5,"n":2})");
  CHECK_THAT(Read("{}", {{"id_field", "k"}}).text, Contains("line 1: there is no value"));
  CHECK_THAT(Read("a,b\n1,2\n", {{"id_field", "k"}}).text, Contains(R"(are "a" "b")"));
}

TEST_CASE("A table gives the same documents however it was saved") {
  const std::string file =
      GENERATE("n,price,ok\nZoé,1.5,true\nAl,20,false\n"s, "n,price,ok\rZoé,1.5,TRUE\rAl,20,False"s,
               "n;price;ok\r\nZo\xe9;1,5;true\r\nAl;20;false\r\n"s,
               "sep=|\nn|price|ok\nZoé|1.5|true\nAl|20|false\n"s,
               " n , price , ok\nZoé, 1.5, true\n\n,,\nAl, 20, false\n\n"s,
               "Prices, May;;\n;;\nn;price;ok\nZoé;1,5;true\nAl;20;false\n"s,
               "Prices\nn\tprice\tok\t\nZoé\t1.5\ttrue\t\nAl\t20\tfalse\n"s,
               "\"n\",\"price\",\"ok\"\n\"Zoé\",\"1.5\",\"true\"\n\"Al\",\"20\",\"false\"\n"s,
               "n,price,ok\nZoé,1.5,true\nn,price,ok\nAl,20,false\n"s);
  CAPTURE(file);
  CHECK(Read(file).text == R"({"n":"Zoé","price":1.5,"ok":true}{"n":"Al","price":20,"ok":false})");
}

TEST_CASE("A column is text if a number would lose anything") {
  CHECK(Column({"1", "-2.50", "1e+21", "9007199254740993"}) == "1 -2.5 1e+21 9007199254740993");
  CHECK(Column({"10115", "02134"}) == R"("10115" "02134")");
  CHECK(Column({"+4930123"}) == R"("+4930123")");
  CHECK(Column({"89014103211118510720"}) == R"("89014103211118510720")");
  CHECK(Column({"0.1234567890123456789"}) == R"("0.1234567890123456789")");
  CHECK(Column({"9007199254740993.0"}) == R"("9007199254740993.0")");
  CHECK(Column({"0.10000000000000001"}) == "0.1");
  CHECK(Column({"12E3"}) == R"("12E3")");
  CHECK(Column({"01.02.2024", "2024-01-02"}) == R"("01.02.2024" "2024-01-02")");
  CHECK(Column({"192.168.100.200"}) == R"("192.168.100.200")");
  CHECK(Column({"1", "true", "NaN"}) == R"("1" "true" "NaN")");
  CHECK(Column({"\"12\"", "3"}) == R"("12" "3")");
}

TEST_CASE("An empty cell leaves the field out, and a quoted one is empty text") {
  CHECK(Column({"", "\"\"", "a"}) == R"(- "" "a")");
  CHECK(Column({"", "\"\"", "1"}) == "- - 1");
  CHECK(Column({"\\N", "1"}, {{"null", "\\N"}}) == "- 1");
}

TEST_CASE("Text keeps its spaces, unless the whole table is padded") {
  CHECK(Read("s,n\n  \n a  b , 1\nc,2\nd,3\n").text ==
        R"({"s":" a  b ","n":1}{"s":"c","n":2}{"s":"d","n":3})");
  CHECK(Read("n,s\n1, a\n2, \" b\"\n3, c\n4, d\n").text ==
        R"({"n":1,"s":"a"}{"n":2,"s":" b"}{"n":3,"s":"c"}{"n":4,"s":"d"})");
  CHECK(Read("a,b\n  \n1\n", {{"on_error", "skip"}}).text == "!3");
}

TEST_CASE("The decimal mark comes from evidence or from the user, never from a silent guess") {
  CHECK(Column({"1.234,5", "1.000", "7"}) == "1234.5 1000 7");
  CHECK(Column({"1,234.5", "1,000"}) == "1234.5 1000");
  CHECK(Column({"1\u00a0234,5", "\u22127"}) == "1234.5 -7");
  CHECK(Column({"1.234"}) == "1.234");
  CHECK_THAT(Column({"5", "1,234"}), Contains("line 3") && Contains("decimal=comma"));
  CHECK(Column({"1,234"}, {{"decimal", "comma"}}) == "1.234");
  CHECK(Column({"1,234"}, {{"decimal", "point"}}) == "1234");
  CHECK(Read("a;b\n0,5;1,234\n").text == R"({"a":0.5,"b":1.234})");
  CHECK_THAT(Read("a;b\n0,5;1.234\n").text, Contains("decimal=comma"));
  const Collected list = Read("a,b\nx,\"1,5\"\n");
  CHECK(list.text == R"({"a":"x","b":"1,5"})");
  CHECK_THAT(list.warnings, Contains("decimal=comma"));
}

TEST_CASE("Declared types hold for every cell") {
  CHECK(Column({"1", "true"}, {{"types", "string"}}) == R"("1" "true")");
  CHECK(Column({"007"}, {{"types", "string,v:int"}}) == "7");
  CHECK(Column({"0", "TRUE"}, {{"types", "v:boolean"}}) == "false true");
  CHECK(Column({R"([1,{"a":null}])"}, {{"types", "v:json"}}) == R"([1,{"a":null}])");
  CHECK_THAT(Column({"1", "1.5"}, {{"types", "v:integer"}}), Contains("line 3: \"1.5\""));
  CHECK_THAT(Column({"1"}, {{"types", "w:string"}}), Contains("types names the column \"w\""));
}

TEST_CASE("A table that cannot be read for sure names the line and the parameter") {
  const auto row = GENERATE(table<std::string, std::string, std::string>({
      {"a,b\n\"x\ny\",1\n1,2,3\n", "line 4", "on_error=skip"},
      {"a,b\n1,2\n3\n", "line 3", "on_error=skip"},
      {"a,b,a\n1,2,3\n", "line 1", "columns="},
      {"1,Goroka\n2,Madang\n", "line 1", "columns="},
      {"a;b,c\nx;y,z\n", "line 1", "delimiter="},
      {"a,b\n1,\"x\n2,y\n", "line 2", "never closed"},
      {"a\tb\n\"Al\" Y\t1\n", "line 2", "quote=none"},
      {"// note\n[\n{\"a\":1}]", "line 1", "invalid JSON"},
      {"Sales,,\nDate:,2024-01-02,\n,,\nn,q,p\na,1,2\nb,3,4\n", "line ", "header_line=4"},
      {",Sales,\nn,q,p\na,1,2\n", "line 1", "header_line=2"},
      {"2024-01-01,berlin\n2024-01-02,paris\n", "line 1", "columns="},
      {"a,b1,2", "line 1", "--data-binary"},
      {"a,b\n\xcc\xee\xf1\xea\xe2\xe0,1\n", "line 2", "encoding="},
      {"a,b\né,1\n\xe9,2\n", "line 3", "encoding="},
      {"\xff\xfe"
       "a\0\n\0\x3e\xd8z\0"s,
       "line 2", "UTF-16LE"},
  }));
  CHECK_THAT(Read(std::get<0>(row)).text,
             Catch::StartsWith(std::get<1>(row)) && Contains(std::get<2>(row)));
}

TEST_CASE("Each guess is reported as a warning") {
  const auto row = GENERATE(table<std::string, std::string>({
      {"Title\na,b\nx,1\n", "header_line="},
      {"a,b\n\xe9,1\n", "windows-1252"},
      {"a,b\nx,1\ny,2\nz,n/a\n", "null="},
      {"a\tb\nx\t1.234\n", "decimal=comma"},
      {"My list\n\nemail\na@x\n", "header_line=3"},
      {"a,_created\nx,2020\n", "_created was left out"},
      {"_id,a\n,x\n", "empty _id"},
      {",a\n0,x\n", "column_1"},
      {"a,b\nx,1\nTotal,1\n", "line 3 looks like a total"},
  }));
  CHECK_THAT(Read(std::get<0>(row)).warnings, Contains(std::get<1>(row)));
}

TEST_CASE("A parameter settles what a table leaves open") {
  CHECK(Read("a,a\n1,2\n", {{"columns", "a,b"}, {"header_line", "1"}}).text == R"({"a":1,"b":2})");
  CHECK(Read("1;2,5", {{"columns", "a,b"}, {"delimiter", ";"}}).text == R"({"a":1,"b":2.5})");
  CHECK(Read("\"x, y\n1,2\n3,4\n", {{"header_line", "2"}}).text == R"({"1":3,"2":4})");
  CHECK(Read("a\tb\n\"Al\" Y\t1\n", {{"quote", "none"}}).text == R"({"a":"\"Al\" Y","b":1})");
  CHECK(Read("a\n\xcc\xe8\xf0\n", {{"encoding", "windows-1251"}}).text == R"({"a":"Мир"})");
}

TEST_CASE("A table that has arrived whole is not read on once the import is stopped") {
  std::stop_source stop;
  stop.request_stop();
  Collected collected;
  const Status status = ReadRecords(ChunksOf("a\nx\n", 9), {.stop = stop.get_token()}, collected);
  CHECK(MustFail(status).code() == Code::kCancelled);
}

std::string ExportedCsv(const std::vector<Document>& documents) {
  const auto all = [&](const DocumentVisitor& visit) -> Status {
    for (const Document& document : documents) {
      THEMIS_TRY(visit({{document.id.value_or(""), document.fields}, 1}));
    }
    return {};
  };
  std::string csv;
  Must(Export(all, ExportFormat::kCsv, [&csv](std::string_view bytes) {
    csv += bytes;
    return Status();
  }));
  return csv;
}

TEST_CASE("An exported table has every field, and no text that a spreadsheet would run") {
  CHECK(ExportedCsv(Read(R"([{"_id":"@a","=h":"=1+1","n":-5},{"_id":"b","o":{"k":[1]},"n":null}])")
                        .documents) ==
        "_id,'=h,n,o\r\n'@a,'=1+1,-5,\r\nb,,,\"{\"\"k\"\":[1]}\"\r\n");
}

TEST_CASE("Any text comes back from an exported table") {
  const std::vector<std::string> pieces = {"=",    "'",   "-",   "+", "1",  "0",  ".",
                                           ",",    ";",   "\"",  " ", "\t", "\r", "\n",
                                           "true", "_id", "\0"s, "é", "|",  "{"};
  RandomValues random(1);
  const auto text = [&] {
    std::string out;
    for (size_t count = random.Below(4); count > 0; --count) out += pieces[random.Below(20)];
    return out;
  };
  for (int round = 0; round < 3000; ++round) {
    std::vector<Document> documents;
    std::string expected;
    for (size_t rows = 1 + random.Below(2); rows > 0; --rows) {
      ValueBuilder fields;
      fields.BeginObject();
      if (round % 4 != 0) fields.Key("a").String(text()).Key("-b; ").String(text());
      const std::string id = text();
      documents.push_back({CheckId(id) ? id : "x", BaseEntity(fields.End().Finish())});
      expected += documents.back().id.value_or("") + ToJson(documents.back().fields);
    }
    const std::string csv = ExportedCsv(documents);
    CAPTURE(csv);
    REQUIRE(Read(csv).text == expected);
  }
}

TEST_CASE("A spool reads back twice, and leaves nothing readable on the disk") {
  const TempDir directory;
  Spool spool(directory.path());
  std::string all;
  for (int i = 0; i < 300; ++i) {
    const std::string piece = fmt::format("{:.<10000}", "secret " + std::to_string(i));
    Must(spool.Append(piece));
    all += piece;
  }
  for (int pass = 0; pass < 2; ++pass) {
    const ChunkSource next = spool.Read();
    std::string read;
    for (auto chunk = Must(next()); !chunk.empty(); chunk = Must(next())) read += chunk;
    CHECK((read == all));
  }
  CHECK(std::filesystem::is_empty(directory.path()));
  std::ostringstream on_disk;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    if (std::filesystem::read_symlink(entry).string().starts_with(directory.path())) {
      on_disk << std::ifstream(entry.path()).rdbuf();
    }
  }
  CHECK(on_disk.str().size() > 2'000'000);
  CHECK(on_disk.str().find("secret") == std::string::npos);
}

}  // namespace
}  // namespace themis
