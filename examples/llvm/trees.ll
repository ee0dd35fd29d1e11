; What a compiler would emit for
;
;     build(depth) = if depth == 0 then nil else node(build(depth - 1), build(depth - 1))
;     count(tree)  = if tree == nil then 0 else 1 + count(tree.0) + count(tree.1)
;
; References are in address space 1. LLVM's rewrite-statepoints-for-gc finds those that live across
; each call, and writes their places in a stack map. runtime.c has the rest of the program.

module asm ".globl __LLVM_StackMaps"

%reference = type ptr addrspace(1)

declare %reference @runtime_alloc(ptr %self, i64 %slots)
declare %reference @runtime_load(ptr %self, ptr addrspace(1) %slot) "gc-leaf-function"
declare void @runtime_store(ptr %self, ptr addrspace(1) %slot, %reference %value) "gc-leaf-function"

define %reference @build(ptr %self, i64 %depth) gc "statepoint-example" {
entry:
  %is.leaf = icmp eq i64 %depth, 0
  br i1 %is.leaf, label %leaf, label %branch

leaf:
  ret %reference null

branch:
  %less = sub i64 %depth, 1
  %node = call %reference @runtime_alloc(ptr %self, i64 2)
  %first = getelementptr i8, %reference %node, i64 -16
  br label %fill

fill:
  ; %slot is a derived pointer: it lives across the call, and moves with %node.
  %slot = phi ptr addrspace(1) [ %first, %branch ], [ %next, %fill ]
  %child = call %reference @build(ptr %self, i64 %less)
  call void @runtime_store(ptr %self, ptr addrspace(1) %slot, %reference %child)
  %next = getelementptr i8, ptr addrspace(1) %slot, i64 8
  %is.full = icmp eq %reference %next, %node
  br i1 %is.full, label %done, label %fill

done:
  ret %reference %node
}

; It reaches no safepoint, so it needs no stack map.
define i64 @count(ptr %self, %reference %tree) {
entry:
  %is.leaf = icmp eq %reference %tree, null
  br i1 %is.leaf, label %leaf, label %branch

leaf:
  ret i64 0

branch:
  %left.slot = getelementptr i8, %reference %tree, i64 -8
  %right.slot = getelementptr i8, %reference %tree, i64 -16
  %left = call %reference @runtime_load(ptr %self, ptr addrspace(1) %left.slot)
  %right = call %reference @runtime_load(ptr %self, ptr addrspace(1) %right.slot)
  %left.count = call i64 @count(ptr %self, %reference %left)
  %right.count = call i64 @count(ptr %self, %reference %right)
  %both = add i64 %left.count, %right.count
  %total = add i64 %both, 1
  ret i64 %total
}
