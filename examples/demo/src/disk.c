/* Asks a blank /dev/sda what it is, writes a partition table on it, and uses a partition that the kernel then finds. */
#include "runtime.h"

enum { SYS_READ = 3, SYS_OPEN = 5, SYS_IOCTL = 54, SYS_PREAD = 180, SYS_PWRITE = 181 };
enum { READ_ONLY = 0, READ_WRITE = 2, SECTOR_SIZE = 512 };
enum { HDIO_GETGEO = 0x0301, BLKRRPART = 0x125f, BLKGETSIZE = 0x1260, SG_IO = 0x2285 };
enum { LINUX = 0x83, EXTENDED = 0x05, FIRST = 2048, SECOND = 43008, EXTENDED_SIZE = 88064 };

static char text[512];

static long open_file(const char *path, int access) {
  return system_call(SYS_OPEN, (long)path, access, 0, 0);
}

static long control(long file, long request, void *argument) {
  return system_call(SYS_IOCTL, file, request, (long)argument, 0);
}

static void show_identity(long disk) {
  enum { FROM_DEVICE = -3, INQUIRY_LENGTH = 36, VENDOR_OFFSET = 8 };
  static const u8 inquiry[6] = {0x12, 0, 0, 0, INQUIRY_LENGTH, 0};
  static struct {
    int interface, direction;
    u8 command_length, sense_length;
    u16 segments;
    u32 length;
    const void *data, *command, *sense;
    u8 rest[48];
  } request = {'S', FROM_DEVICE, sizeof inquiry, 0, 0, INQUIRY_LENGTH, text, inquiry, 0, {0}};
  control(disk, SG_IO, &request);
  print("SCSI INQUIRY: ");
  print(text + VENDOR_OFFSET);
  print("\n");
}

static void show_geometry(const char *name, long device) {
  struct {
    u8 heads, sectors;
    u16 cylinders;
    u64 start;
  } geometry;
  u64 size;
  control(device, HDIO_GETGEO, &geometry);
  control(device, BLKGETSIZE, &size);
  print(name);
  print(": ");
  print_decimal(size);
  print(" sectors from sector ");
  print_decimal(geometry.start);
  print(", on a disk of ");
  print_decimal(geometry.cylinders);
  print(" cylinders and ");
  print_decimal(geometry.heads);
  print(" heads\n");
}

/* The table is little-endian, on this machine too. */
static void write_entry(long disk, u64 sector, int slot, u8 type, u32 start, u32 count) {
  u32 entry[4] = {0, __builtin_bswap32(type), __builtin_bswap32(start), __builtin_bswap32(count)};
  system_call(SYS_PWRITE, disk, (long)entry, sizeof entry, sector * SECTOR_SIZE + 446 + slot * sizeof entry);
  system_call(SYS_PWRITE, disk, (long)"\x55\xaa", 2, sector * SECTOR_SIZE + 510);
}

static void print_read(long count) {
  text[count > 0 ? count : 0] = 0;
  print(text);
}

int main(void) {
  static const char greeting[] = "Written to /dev/sda5, and read back through /dev/sda.\n";
  long disk = open_file("/dev/sda", READ_WRITE);
  if (disk < 0) {
    print("There is no /dev/sda: attach a blank image of 64 MiB with --disk.\n");
    return 1;
  }
  show_identity(disk);
  show_geometry("/dev/sda", disk);

  write_entry(disk, 0, 0, LINUX, FIRST, SECOND - FIRST);
  write_entry(disk, 0, 1, EXTENDED, SECOND, EXTENDED_SIZE);
  write_entry(disk, SECOND, 0, LINUX, FIRST, EXTENDED_SIZE - FIRST);
  if (control(disk, BLKRRPART, 0) != 0) return 1;
  print("With a DOS table written and BLKRRPART done, /proc/partitions says:\n");
  print_read(system_call(SYS_READ, open_file("/proc/partitions", READ_ONLY), (long)text, sizeof text - 1, 0));

  long logical = open_file("/dev/sda5", READ_WRITE);
  show_geometry("/dev/sda5", logical);
  system_call(SYS_PWRITE, logical, (long)greeting, sizeof greeting, 0);
  print_read(system_call(SYS_PREAD, disk, (long)text, sizeof greeting, (SECOND + FIRST) * SECTOR_SIZE));
  return 0;
}
