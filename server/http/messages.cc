#include "server/http/messages.h"

#include <zlib.h>

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/errors.h"

namespace fairfill::server {
namespace {

namespace http = boost::beast::http;

std::string PercentDecoded(absl::string_view text) {
  std::string decoded;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '%' && i + 2 < text.size() && absl::ascii_isxdigit(text[i + 1]) &&
        absl::ascii_isxdigit(text[i + 2])) {
      decoded += absl::HexStringToBytes(text.substr(i + 1, 2));
      i += 2;
    } else {
      decoded += text[i];
    }
  }
  return decoded;
}

std::string Gzipped(std::string& text) {
  constexpr int kGzipWindow = MAX_WBITS + 16;
  z_stream stream = {};
  FAIRFILL_CHECK(deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kGzipWindow,
                              MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK);
  std::string gzipped(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(gzipped.data());
  stream.avail_out = gzipped.size();
  FAIRFILL_CHECK(deflate(&stream, Z_FINISH) == Z_STREAM_END);
  gzipped.resize(stream.total_out);
  deflateEnd(&stream);
  return gzipped;
}

}  // namespace

std::string HttpRequest::path() const { return PercentDecoded(target.substr(0, target.find('?'))); }

HttpRoute::Query HttpRequest::query() const {
  HttpRoute::Query query;
  const std::size_t mark = target.find('?');
  if (mark == std::string::npos) return query;
  const std::string text = absl::StrReplaceAll(target.substr(mark + 1), {{"+", " "}});
  for (const absl::string_view each : absl::StrSplit(text, '&', absl::SkipEmpty())) {
    const std::pair<absl::string_view, absl::string_view> parameter =
        absl::StrSplit(each, absl::MaxSplits('=', 1));
    query.emplace(PercentDecoded(parameter.first), PercentDecoded(parameter.second));
  }
  return query;
}

std::optional<HttpRequest> ParseRequestHead(std::string_view head) {
  http::request_parser<http::empty_body> parser;
  parser.header_limit(head.size() + 1);
  parser.body_limit(std::numeric_limits<std::uint64_t>::max());
  boost::system::error_code error;
  parser.put(boost::asio::buffer(head.data(), head.size()), error);
  const auto& message = parser.get();
  if (error || !parser.is_header_done() || message.count(http::field::host) > 1)
    return std::nullopt;
  const std::string encodings(message[http::field::accept_encoding]);
  return HttpRequest{.method = std::string(message.method_string()),
                     .target = std::string(message.target()),
                     .host = std::string(message[http::field::host]),
                     .authorization = std::string(message[http::field::authorization]),
                     .certificate_name = std::nullopt,
                     .accepts_gzip = absl::StrContains(encodings, "gzip")};
}

std::string FormatReply(const HttpRequest& request, HttpReply reply) {
  constexpr std::size_t kSmallestGzipped = 1024;
  if (request.accepts_gzip && reply.body.size() >= kSmallestGzipped) {
    reply.body = Gzipped(reply.body);
    reply.headers["Content-Encoding"] = "gzip";
  }
  reply.headers["Content-Type"] = reply.content_type;
  reply.headers["Content-Length"] = absl::StrCat(reply.body.size());
  reply.headers["Cache-Control"] = "no-store";
  reply.headers["X-Content-Type-Options"] = "nosniff";
  reply.headers["Connection"] = "close";

  const std::string reason(http::obsolete_reason(http::int_to_status(reply.status)));
  std::string head = absl::StrCat("HTTP/1.1 ", reply.status, " ", reason, "\r\n");
  for (const auto& [name, value] : reply.headers) absl::StrAppend(&head, name, ": ", value, "\r\n");
  head += "\r\n";
  return request.method == "HEAD" ? head : absl::StrCat(head, reply.body);
}

}  // namespace fairfill::server
