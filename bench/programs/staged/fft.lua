-- fft SIZE HOP FILE. A Lua function has at most 200 locals and a trace a few thousand instructions,
-- so the transform is not unrolled whole: each pass is a loop with constant bounds, and the short
-- passes have their twiddle factors written out.
local ffi = require("ffi")
local size, hop = tonumber(arg[1]), tonumber(arg[2])
local signal = {}
for word in assert(io.open(arg[3])):read("*a"):gmatch("%S+") do signal[#signal + 1] = tonumber(word) end

local function doubles() return ffi.new("double[?]", size) end
local window, cosines, sines, power, place = doubles(), doubles(), doubles(), doubles(), ffi.new("int[?]", size)
for i = 0, size - 1 do
  local angle = 2 * math.pi * i / size
  window[i], cosines[i], sines[i] = 0.5 - 0.5 * math.cos(angle), math.cos(angle), -math.sin(angle)
  place[i] = math.floor(place[math.floor(i / 2)] / 2) + i % 2 * size / 2
end
cosines[size / 4] = 0

local lines = {}
local function emit(format, ...) lines[#lines + 1] = format:format(...) end

local function butterfly(i, half, c, s)
  emit("do local i = %s local j = i + %d local a, b, x, y = re[i], im[i], re[j], im[j]", i, half)
  if c == 0 then emit("x, y = y, -x")
  elseif c ~= 1 then
    local format = type(c) == "number" and "%.17g, %.17g" or "%s, %s"
    emit("local c, s = %s x, y = c * x - s * y, c * y + s * x", format:format(c, s))
  end
  emit("re[i], im[i], re[j], im[j] = a + x, b + y, a - x, b - y end")
end

emit("local signal, window, cosines, sines, power, place, re, im = ... return function(start)")
emit("for i = 0, %d do re[place[i]] = window[i] * signal[start + i + 1] im[i] = 0 end", size - 1)
local half = 1
while half < size do
  local blocks = size / (2 * half)
  emit("for block = 0, %d, %d do", size - 1, 2 * half)
  if half <= 8 then
    for k = 0, half - 1 do butterfly("block + " .. k, half, cosines[k * blocks], sines[k * blocks]) end
  else
    emit("for k = 0, %d do", half - 1)
    butterfly("block + k", half, ("cosines[k * %d]"):format(blocks), ("sines[k * %d]"):format(blocks))
    emit("end")
  end
  emit("end")
  half = 2 * half
end
emit("for k = 0, %d do power[k] = power[k] + (re[k] * re[k] + im[k] * im[k]) end end", size / 2)

local add_frame = assert(load(table.concat(lines, "\n")))(signal, window, cosines, sines, power, place, doubles(), doubles())
local frames = math.floor((#signal - size) / hop) + 1
for frame = 0, frames - 1 do add_frame(frame * hop) end
for k = 0, size / 2 do print(("%d %.4f"):format(k, 4 * math.sqrt(power[k] / frames) / size)) end
