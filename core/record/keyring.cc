#include "core/record/keyring.h"

#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <fstream>
#include <memory>
#include <sstream>
#include <system_error>
#include <utility>

#include "core/base/coding.h"
#include "core/base/text_decoding.h"

namespace themis {
namespace {

constexpr int kNonceBytes = 12;
constexpr int kTagBytes = 16;
constexpr size_t kFingerprintBytes = 8;
constexpr size_t kMaxKeyFileBytes = size_t{1} << 20;
constexpr std::string_view kMemoryKeyId = "~";  // no file can give this id

uint8_t* Bytes(char* text) { return reinterpret_cast<uint8_t*>(text); }
const uint8_t* Bytes(const char* text) { return reinterpret_cast<const uint8_t*>(text); }

std::string_view IdOf(std::string_view name) { return name.substr(0, name.find(':')); }
std::string_view FingerprintOf(std::string_view name) { return name.substr(IdOf(name).size()); }

void Name(Key& key, std::string_view id) {
  constexpr std::string_view kPurpose = "ThemisDB key fingerprint";
  std::string digest(EVP_MAX_MD_SIZE, '\0');
  THEMIS_CHECK(HMAC(EVP_sha256(), key.secret.data(), static_cast<int>(key.secret.size()),
                    Bytes(kPurpose.data()), kPurpose.size(), Bytes(digest.data()),
                    nullptr) != nullptr);
  key.name = fmt::format("{}:{}", id, ToHex(digest.substr(0, kFingerprintBytes)));
}

Key MakeMemoryKey() {
  Key key;
  THEMIS_CHECK(RAND_bytes(key.secret.data(), static_cast<int>(key.secret.size())) == 1);
  Name(key, kMemoryKeyId);
  return key;
}

Result<Key> ParseKey(const std::string& id, const std::string& base64) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '-' || c == '.';
  };
  if (id.size() > 32 || !std::ranges::all_of(id, is_plain)) {
    return Error(Code::kInvalidRequest, "an id is up to 32 letters, digits, '_', '-' or '.'");
  }
  // 32 bytes are 43 characters and one of padding, which decodes to a further byte.
  std::array<uint8_t, 33> decoded{};
  if (base64.size() != 44 || base64.find('=') != 43 ||
      EVP_DecodeBlock(decoded.data(), Bytes(base64.data()), 44) != 33) {
    return Error(
        Code::kInvalidRequest,
        "after the id comes a key of 32 bytes in base64, as from `openssl rand -base64 32`");
  }
  Key key;
  std::copy_n(decoded.begin(), key.secret.size(), key.secret.begin());
  Name(key, id);
  return key;
}

Result<std::vector<Key>> ParseKeys(std::string text) {
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  std::vector<Key> keys;
  std::istringstream lines(text);
  int number = 1;
  for (std::string line; std::getline(lines, line); ++number) {
    std::string id;
    std::string base64;
    std::string more;
    std::istringstream(line.substr(0, line.find('#'))) >> id >> base64 >> more;
    if (id.empty()) continue;
    Result<Key> key = ParseKey(id, more.empty() ? base64 : "");
    if (!key) return key.error().Within(fmt::format("line {}", number));
    keys.push_back(std::move(*key));
  }
  return keys;
}

// Encrypts or decrypts into `out`, which has room for `in`, and makes or checks the tag.
bool Crypt(bool encrypt, const Key& key, const char* nonce, std::string_view context,
           std::string_view in, char* out, char* tag) {
  const std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)> owner(EVP_CIPHER_CTX_new(),
                                                                              EVP_CIPHER_CTX_free);
  EVP_CIPHER_CTX* cipher = owner.get();
  int size = 0;
  const auto feed = [&](uint8_t* to, std::string_view from) {
    return EVP_CipherUpdate(cipher, to, &size, Bytes(from.data()), static_cast<int>(from.size())) ==
           1;
  };
  return cipher != nullptr &&
         EVP_CipherInit_ex(cipher, EVP_aes_256_gcm(), nullptr, key.secret.data(), Bytes(nonce),
                           encrypt ? 1 : 0) == 1 &&
         feed(nullptr, context) && feed(Bytes(out), in) &&
         (encrypt || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_GCM_SET_TAG, kTagBytes, tag) == 1) &&
         EVP_CipherFinal_ex(cipher, Bytes(out), &size) == 1 &&
         (!encrypt || EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_GCM_GET_TAG, kTagBytes, tag) == 1);
}

}  // namespace

Result<std::vector<Key>> ReadKeyFile(const std::string& path) {
  if (path.empty()) return std::vector<Key>();
  const std::string what = fmt::format("the key file {}", path);
  std::ifstream file(path, std::ios::binary);
  if (!file && errno == ENOENT) return std::vector<Key>();
  std::string bytes(kMaxKeyFileBytes, '\0');
  file.read(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  if (!file.eof()) {
    return Error(Code::kInvalidRequest, "{} cannot be read: {}", what,
                 file ? "it is over 1 MiB" : std::generic_category().message(errno));
  }
  bytes.resize(file.gcount());
  std::string storage;
  const Result<std::string_view> text = DecodeText(bytes, storage);
  if (!text) return Error(Code::kInvalidRequest, "{} is not text", what);
  Result<std::vector<Key>> keys = ParseKeys(std::string(*text));
  if (!keys) return keys.error().Within(what);
  return keys;
}

Keyring::Keyring() : memory_key_(MakeMemoryKey()) {}

void Keyring::SetKeys(std::vector<Key> keys) {
  const std::lock_guard lock(mutex_);
  keys_ = std::move(keys);
}

std::string Keyring::newest_key() const {
  const std::lock_guard lock(mutex_);
  return keys_.empty() ? "" : keys_.back().name;
}

bool Keyring::IsForgotten(std::string_view key) const {
  return IdOf(key) == kMemoryKeyId && key != memory_key_.name;
}

Result<Key> Keyring::Find(std::string_view name) const {
  if (name == memory_key_.name) return memory_key_;
  const std::lock_guard lock(mutex_);
  bool has_namesake = false;
  for (const Key& key : keys_) {
    if (FingerprintOf(key.name) == FingerprintOf(name)) return key;
    has_namesake = has_namesake || IdOf(key.name) == IdOf(name);
  }
  return Error(Code::kUnavailable,
               "it is encrypted with the key '{}', {}; put that key in encryption.key_file and "
               "reload the configuration",
               IdOf(name),
               has_namesake ? "and the key file has a different key under that id"
                            : "which the server does not have");
}

Result<std::string> Keyring::Seal(std::string_view key, std::string_view plain,
                                  std::string_view context) const {
  THEMIS_ASSIGN(const Key found, Find(key));
  std::string sealed(kNonceBytes + plain.size() + kTagBytes, '\0');
  char* cipher_text = sealed.data() + kNonceBytes;
  if (RAND_bytes(Bytes(sealed.data()), kNonceBytes) != 1 ||
      !Crypt(true, found, sealed.data(), context, plain, cipher_text, cipher_text + plain.size())) {
    return Error(Code::kUnavailable, "OpenSSL failed to encrypt it");
  }
  return sealed;
}

Result<std::string> Keyring::Open(std::string_view key, std::string_view sealed,
                                  std::string_view context) const {
  THEMIS_ASSIGN(const Key found, Find(key));
  if (sealed.size() >= kNonceBytes + kTagBytes) {
    std::string plain(sealed.size() - kNonceBytes - kTagBytes, '\0');
    std::string tag(sealed.substr(sealed.size() - kTagBytes));
    if (Crypt(false, found, sealed.data(), context, sealed.substr(kNonceBytes, plain.size()),
              plain.data(), tag.data())) {
      return plain;
    }
  }
  return Error(Code::kCorruption, "it fails its authentication, so it has been changed or moved");
}

}  // namespace themis
