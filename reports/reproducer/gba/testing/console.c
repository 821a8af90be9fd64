// Runs a ROM on libmgba, and prints the colour and the text of its screen. With a count, it presses A that often first.
#include <mgba/flags.h>

#include <mgba/core/core.h>
#include <mgba/core/log.h>

static void on_log(struct mLogger *logger, int category, enum mLogLevel level, const char *format, va_list values) {}

static int letter(struct mCore *core, int row, int column) {
  return core->busRead16(core, 0x0600f800 + 64 * row + 2 * column);
}

int main(int argc, char **argv) {
  static struct mLogger logger = {.log = on_log};
  static color_t screen[160][240];
  mLogSetDefaultLogger(&logger);
  struct mCore *core = mCoreFind(argv[1]);
  if (!core) return puts("not a ROM"), 1;
  core->init(core);
  mCoreInitConfig(core, NULL);
  core->setVideoBuffer(core, screen[0], 240);
  mCoreLoadFile(core, argv[1]);
  core->reset(core);
  // It has hung once the counts have stood still for a second.
  for (int still = 0, last = 0; still < 60 && letter(core, 0, 0) != 'P' && letter(core, 0, 0) != 'F'; still++) {
    int counts = 0;
    core->runFrame(core);
    for (int column = 0; column < 30; column++) counts = (counts * 31 + letter(core, 1, column)) % 1000003;
    if (counts != last) still = 0, last = counts;
  }
  for (int frame = 0; frame < 2 + 2 * (argc > 2 ? atoi(argv[2]) : 0); frame++) {
    core->setKeys(core, frame > 0 && frame % 2 == 0);
    core->runFrame(core);
  }
  core->runFrame(core);
  const color_t back = screen[159][239];
  int lit = 0;
  for (int y = 0; y < 8; y++)
    for (int x = 0; x < 240; x++) lit += screen[y][x] != back;
  puts(!lit ? "blank" : back & 0xff ? "red" : back & 0xff00 ? "green" : "blue");
  for (int row = 0; row < 20; row++, putchar('\n'))
    for (int column = 0; column < 30; column++) putchar(letter(core, row, column));
  return 0;
}
