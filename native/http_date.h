#pragma once

#include <cstdio>
#include <ctime>
#include <string>

namespace picoveb {

// The value of a Date header. strftime would follow the locale.
inline std::string httpDate(time_t now) {
  tm t{};
  gmtime_r(&now, &t);
  char text[96];
  snprintf(text, sizeof text, "%.3s, %02d %.3s %d %02d:%02d:%02d GMT", &"SunMonTueWedThuFriSat"[t.tm_wday * 3],
           t.tm_mday, &"JanFebMarAprMayJunJulAugSepOctNovDec"[t.tm_mon * 3], t.tm_year + 1900, t.tm_hour, t.tm_min,
           t.tm_sec);
  return text;
}

}  // namespace picoveb
