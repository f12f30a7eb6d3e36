-- brainfuck PROGRAM, with the same folding and offsets as examples/brainfuck.sg.
local text = assert(io.open(arg[1])):read("*a"):gsub("[^][<>+,.-]", ""):gsub("%[[+-]%]", "0")
local lines, offset, i = { "local tape = ... local p = 0" }, 0, 1

local function emit(format, ...) lines[#lines + 1] = format:format(...) end

local function move()
  if offset ~= 0 then emit("p = p + %d", offset) end
  offset = 0
end

while i <= #text do
  local c = text:sub(i, i)
  if c == "+" or c == "-" then
    local run = text:match("^[+-]+", i)
    emit("tape[p + %d] = tape[p + %d] + %d", offset, offset, #run - 2 * #run:gsub("%+", ""))
    i = i + #run - 1
  elseif c == ">" then offset = offset + 1
  elseif c == "<" then offset = offset - 1
  elseif c == "0" then emit("tape[p + %d] = 0", offset)
  elseif c == "," then emit("tape[p + %d] = (io.read(1) or '\\0'):byte()", offset)
  elseif c == "." then emit("io.write(string.char(tape[p + %d]))", offset)
  elseif c == "[" then move() emit("while tape[p] ~= 0 do")
  else move() emit("end") end
  i = i + 1
end
assert(load(table.concat(lines, "\n")))(require("ffi").new("uint8_t[65536]"))
