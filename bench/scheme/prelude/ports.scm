;;; Ports, and input.

(define (%port-parameter number)
  (%parameter (lambda () (%current-port number))
              (lambda (port) (%current-port number port))
              values))

(define current-input-port (%port-parameter 0))
(define current-output-port (%port-parameter 1))
(define current-error-port (%port-parameter 2))

(define (textual-port? x) (and (port? x) (not (binary-port? x))))
(define (input-port-open? port) (and (input-port? port) (not (%closed? port))))
(define (output-port-open? port) (and (output-port? port) (not (%closed? port))))
(define close-input-port close-port)
(define close-output-port close-port)
(define u8-ready? char-ready?)

(define (open-input-string string) (%open-input-text (string->utf8 string)))
(define (get-output-string port) (utf8->string (get-output-bytevector port)))

(define (call-with-port port procedure)
  (let ((result (procedure port)))
    (close-port port)
    result))

(define (call-with-input-file name procedure) (call-with-port (open-input-file name) procedure))
(define (call-with-output-file name procedure) (call-with-port (open-output-file name) procedure))

(define (with-input-from-file name thunk)
  (call-with-input-file name (lambda (port) (parameterize ((current-input-port port)) (thunk)))))
(define (with-output-to-file name thunk)
  (call-with-output-file name (lambda (port) (parameterize ((current-output-port port)) (thunk)))))

(define %end-of-file (read-char (open-input-string "")))
(define (eof-object) %end-of-file)
(define (eof-object? x) (eq? x %end-of-file))

(define (read-line . options)
  (let ((port (%optional options (%current-port 0))))
    (let next ((chars '()))
      (let ((char (read-char port)))
        (cond ((and (char? char) (not (eq? char #\newline)) (not (eq? char #\return)))
               (next (cons char chars)))
              ((and (null? chars) (eof-object? char)) char)
              (else
               (when (and (eq? char #\return) (eq? (peek-char port) #\newline)) (read-char port))
               (list->string (reverse chars))))))))

(define (%read-up-to k read-one options list->sequence)
  (let next ((count 0) (items '()))
    (let ((item (and (< count k) (apply read-one options))))
      (cond ((and item (not (eof-object? item))) (next (+ count 1) (cons item items)))
            ((and item (null? items)) item)
            (else (list->sequence (reverse items)))))))

(define (read-string k . options) (%read-up-to k read-char options list->string))
(define (read-bytevector k . options) (%read-up-to k read-u8 options list->bytevector))

(define (read-bytevector! target . options)
  (let* ((count (length options))
         (start (if (> count 1) (cadr options) 0))
         (end (if (> count 2) (caddr options) (bytevector-length target)))
         (bytes (read-bytevector (- end start) (%optional options (current-input-port)))))
    (cond ((eof-object? bytes) bytes)
          (else (bytevector-copy! target start bytes) (bytevector-length bytes)))))

(define (write-bytevector bytes . options)
  (let ((port (%optional options (current-output-port))))
    (for-each (lambda (byte) (write-u8 byte port))
              (apply bytevector->list bytes (if (null? options) options (cdr options))))))

(define (newline . options) (write-char #\newline (%optional options (%current-port 1))))

;; The reader leaves a stand-in for each #n#, so what it returns is a tree.
(define (read . options)
  (define (resolve x)
    (cond ((pair? x)
           (set-car! x (resolve (car x)))
           (set-cdr! x (resolve (cdr x))))
          ((vector? x) (vector-copy! x 0 (vector-map resolve x))))
    (%labelled-datum x))
  (let ((result (%read (%optional options (%current-port 0)))))
    (if (null? (cdr result)) (car result) (resolve (car result)))))
