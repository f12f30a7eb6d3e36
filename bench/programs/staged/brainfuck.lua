-- brainfuck PROGRAM, with the same folding and offsets as examples/brainfuck.sg.
local text = assert(io.open(arg[1])):read("*a"):gsub("[^][<>+,.-]", "")
local lines, offset, i = { "local tape = ... local p = 0" }, 0, 1

local function emit(format, ...) lines[#lines + 1] = format:format(...) end

local function move()
  if offset ~= 0 then emit("p = p + %d", offset) end
  offset = 0
end

-- The factor at each offset, if a loop with this body only transfers its cell.
local function targets(body)
  local factors, at = {}, 0
  for c in body:gmatch(".") do
    if c == ">" then at = at + 1
    elseif c == "<" then at = at - 1
    else factors[at] = (factors[at] or 0) + (c == "+" and 1 or -1) end
  end
  if at == 0 and factors[0] == -1 then factors[0] = nil return factors end
end

while i <= #text do
  local c, body = text:sub(i, i), text:match("^%[([<>+-]*)%]", i)
  local factors = body and targets(body)
  if c == "+" or c == "-" then
    local run = text:match("^[+-]+", i)
    emit("tape[p + %d] = tape[p + %d] + %d", offset, offset, #run - 2 * #run:gsub("%+", ""))
    i = i + #run - 1
  elseif c == ">" then offset = offset + 1
  elseif c == "<" then offset = offset - 1
  elseif factors then
    emit("do local count = tape[p + %d] if count ~= 0 then", offset)
    for at, factor in pairs(factors) do
      emit("tape[p + %d] = tape[p + %d] + count * %d", offset + at, offset + at, factor)
    end
    emit("tape[p + %d] = 0 end end", offset)
    i = i + #body + 1
  elseif c == "," then emit("tape[p + %d] = (io.read(1) or '\\0'):byte()", offset)
  elseif c == "." then emit("io.write(string.char(tape[p + %d]))", offset)
  elseif c == "[" then move() emit("while tape[p] ~= 0 do")
  else move() emit("end") end
  i = i + 1
end
assert(load(table.concat(lines, "\n")))(require("ffi").new("uint8_t[65536]"))
